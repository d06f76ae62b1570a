"""A problem file as the arguments of `line`."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..io.problem_file.curves import Entry
from ..io.problem_file.problem import ProblemFile
from ..problem.materials import Material
from .conductors import METAL_PROPERTIES
from .solve import named_materials


def line_arguments(problem: ProblemFile) -> dict[str, Any]:
    """Those of `line` but for its `units`. Curves with one name are one conductor."""
    surroundings = problem.surroundings()
    signals, floating, ground = conductor_entries(problem)
    entries = signals | floating | {"ground": ground}
    arguments: dict[str, Any] = {
        key: {n: [e.metal.get(key) for e in own for _ in e.curves] for n, own in entries.items()}
        for key in METAL_PROPERTIES
    }
    for key, named in (("signals", signals), ("floating", floating)):
        arguments[key] = {n: [c for entry in own for c in entry.curves] for n, own in named.items()}
    arguments |= {
        "ground": [curve for entry in ground for curve in entry.curves],
        "tolerance": problem.tolerance,
        "degree": problem.degree,
        "derivatives": bool(problem.derivatives),
    }
    return surroundings | arguments | _material_arguments(problem)


def conductor_entries(
    problem: ProblemFile,
) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]], list[Entry]]:
    """The [[curve]] tables of the signals and the floating conductors by name, and the ground's."""
    if odd := [entry for entry in problem.entries if entry.reacts]:
        raise InputError(
            f"{problem.path}: a line has no `{odd[0].kind}` curves; "
            f"make {odd[0].name!r} a signal or a ground"
        )
    ground = [entry for entry in problem.entries if entry.ground]
    if not ground or not all(entry.conducts and not entry.floats for entry in ground):
        raise InputError(
            f"{problem.path}: there is no ground; write ground = true in the [[curve]] of the "
            "return conductor, and no `neumann` or `floating` there"
        )
    signals: dict[str, list[Entry]] = {}
    floating: dict[str, list[Entry]] = {}
    for entry in problem.entries:
        if entry.conducts and not entry.ground:
            (floating if entry.floats else signals).setdefault(entry.name, []).append(entry)
    if both := signals.keys() & floating.keys():
        raise InputError(f"{problem.path}: only a part of {min(both)!r} is floating; rename that")
    return signals, floating, ground


def unused_keys(problem: ProblemFile) -> list[str]:
    """A sentence that names what the file gives and a line does not use, if there is any."""
    given = {
        "`[[source]]`": problem.sources,
        "a material's `source`": any(material.source for material in problem.materials),
        "`applied_gradient`": problem.applied_gradient,
        "`points`": len(problem.points),
        "`report`": problem.report,
        "`elements`": problem.elements,
    }
    for entry in problem.entries:
        given[f"the value of `{entry.kind}`"] = given.get(f"the value of `{entry.kind}`") or (
            entry.written not in (None, 0) and entry.written is not True
        )
        for key in entry.metal if not entry.conducts else ():
            given[f"`{key}` on the wall {entry.name!r}"] = True
    unused = [name for name, value in given.items() if value]
    return [f"{problem.path}: a line does not use {', '.join(unused)}"] if unused else []


def _material_arguments(problem: ProblemFile) -> dict[str, Any]:
    """The materials, times the file's `permittivity`, and their losses."""
    named = named_materials(tuple(problem.materials))
    fillings = sorted(problem.fillings, key=lambda filling: not filling.shape)
    losses: dict[str, tuple[float, Any]] = {}
    for (name, _), filling in zip(named, fillings, strict=False):  # the background may have none
        conductivity = filling.properties.get("conductivity", 0.0)
        if conductivity and "permittivity" not in filling.properties:
            raise InputError(
                f"{problem.path}: the material {name!r} has a `conductivity` but no permittivity, "
                "which a line needs; add `permittivity`, such as 11.9 for silicon"
            )
        loss = filling.loss_tangent, conductivity
        if losses.setdefault(name, loss) != loss:
            raise InputError(
                f"{problem.path}: two materials called {name!r} differ in loss; rename one"
            )
    materials = problem.materials
    if factor := problem.permittivity:
        materials = [Material(m.shape or None, factor * m.coefficient, name=n) for n, m in named]
    return {
        "materials": materials,
        "loss_tangents": {name: loss[0] for name, loss in losses.items()},
        "material_conductivities": {name: loss[1] for name, loss in losses.items()},
    }
