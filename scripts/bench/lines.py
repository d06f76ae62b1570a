"""A transmission line beside NGSolve's two solves, a search for 50 Ω, a band, and the command."""

import importlib.util
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np

import igabem_petsc as ig

from . import ENVIRONMENT
from .measure import best
from .peer_problems import PROBLEMS, Section
from .report import BenchmarkError, duration, figure, progress, require, table

_IMPEDANCES = {"Thick microstrip": 45.77293892, "Masked pair": 56.96137530}  # the pair's is even
_TOLERANCE = 1e-6
# R in Ω/m of a trace over a finite ground, from its areas and from boundary and finite elements.
_RESISTANCES = {0: 2.70935961, 1e3: 2.70936088, 1e6: 2.97962788, 1e8: 11.274261, 1e10: 111.466436}
_COMMAND = "line microstrip --width 0.3mm --height 0.2mm --thickness 35um --permittivity 4.2"


def run(quick: bool) -> str:
    budget, rows = 0 if quick else 2, []
    for name, exact in list(_IMPEDANCES.items())[: 1 if quick else None]:
        progress(f"lines: {name}")
        section, _, settings = PROBLEMS[name]
        ours, line = best(partial(_line, section), budget)
        require(name, abs(next(iter(line.impedances().values())) / exact - 1), _TOLERANCE)
        loss = best(lambda own=section: _line(own).rlgc(), budget)[0]  # type: ignore[misc]
        band = best(partial(_band, section), budget)[0]
        peer = ["–", "–"]
        if not quick and importlib.util.find_spec("ngsolve"):
            from .finite_elements import Setting, capacitance

            empty = replace(section, permittivities=[1] * len(section.permittivities))
            setting = Setting(*settings[_TOLERANCE])
            theirs = sum(
                best(partial(capacitance, s, setting), budget)[0] for s in (section, empty)
            )
            peer = [duration(theirs), figure(ours / theirs)]
        rows.append([name, duration(ours), *peer, duration(loss), duration(band)])
    header = ["Line", "Our time", "NGSolve's", "Ratio", "Ours with R", "With 1,000 frequencies"]
    searches = []
    for width in (0.3,) if quick else (0.05, 0.3, 2):
        strip = ig.CrossSection(
            "microstrip", "mm", width=width, height=0.2, thickness=0.035, permittivity=4.2
        )
        found = strip.target("impedance", 50, "width", tolerance=_TOLERANCE)
        searches.append([f"{width} mm", f"{found.parameters['width']:.5f} mm", found.evaluations])
    searched = table(["First width", "Width for 50 Ω", "Evaluations"], searches)
    whole = table(
        ["Command", "Start to end"], [[f"`{_COMMAND}`", duration(best(_command, 2 * budget)[0])]]
    )
    return f"{table(header, rows)}\n\n{_model_table(budget)}\n\n{searched}\n\n{whole}"


def _model_table(budget: float) -> str:
    """The cost and the error of the model of a trace over a finite ground, from DC to 100 GHz."""
    progress("lines: a band's model")
    frequencies = [*_RESISTANCES, *np.geomspace(1, 1e11, 1000)]

    def fitted() -> ig.Line:
        bodies = ig.rectangle((-0.1, 0.1), (0.1, 0.135)), ig.rectangle((-1, -0.035), (1, 0))
        line = ig.line(*bodies, units="mm", tolerance=_TOLERANCE)
        line.prepare(frequencies)
        return line

    seconds, line = best(fitted, budget)
    found = line.rlgc(frequencies).R[: len(_RESISTANCES), 0, 0]
    error = np.abs(found / list(_RESISTANCES.values()) - 1).max()
    require("the band's model", error, 1e-3)
    row = [line.solves, f"{error:.1e}", f"{line.resistance_error_estimate:.1e}", duration(seconds)]
    return table(["Solves from DC to 100 GHz", "Error of R", "Its estimate", "Time"], [row])


def _band(section: Section) -> None:
    _line(section).prepare(np.linspace(1e7, 1e10, 1000))


def _command() -> None:
    """The README's command, in a process of its own."""
    command = [sys.executable, "-m", "igabem_petsc", *_COMMAND.split()]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"`{_COMMAND}` ended with status {done.returncode}\n{done.stderr}")


def _line(section: Section) -> ig.Line:
    materials = [ig.Material(ig.polygon(points), value) for points, value in section.dielectrics]
    signals, box = [ig.polygon(points) for points in section.signals], ig.polygon(section.box)
    return ig.line(signals, box, units="um", materials=materials, tolerance=_TOLERANCE)
