"""A `Circuit` as a SPICE subcircuit, of resistors, inductors, capacitors and controlled sources.

The controlled sources only make ideal transformers and gyrators, which neither gain nor lose.
Transformers part each end's pins from the inside, whose voltages are against the node 0.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from .circuit import Branch, Circuit

Nodes = Sequence[str]  # one for each signal

_GYRATION = 50.0  # Ω; it keeps the gyrators' nodes at the size of the line's voltages
_LEAKAGE = 1e9  # Ω between the two reference pins, so that either may be left floating
_LEAST_RATIO = 1e-12  # of a branch's coupling to a signal; a smaller one is rounding


class Netlist:
    """Lines of elements, which it numbers, as it does their inner nodes."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._nodes = 0

    def node(self) -> str:
        self._nodes += 1
        return f"n{self._nodes}"

    def add(self, kind: str, *words: str | float) -> str:
        """Add an element of the `kind` that a letter gives, and return its name."""
        name = f"{kind}{len(self.lines) + 1}"
        texts = (word if isinstance(word, str) else f"{word:.12g}" for word in words)
        self.lines.append(" ".join([name, *texts]))
        return name

    def transformer(self, primary: tuple[str, str], secondary: tuple[str, str]) -> None:
        """Give two pairs of nodes one voltage, and pass the power from each to the other."""
        inner = self.node()
        self.add("E", primary[0], inner, *secondary, 1)
        meter = self.add("V", inner, primary[1], 0)
        self.add("F", secondary[1], secondary[0], meter, 1)

    def admittance(self, branches: list[Branch], factor: float, tops: Nodes, ends: Nodes) -> None:
        """Put `factor` times the admittance of the `branches` between two sets of nodes."""
        for g, *parts in branches:
            largest = g[np.abs(g).argmax()]
            resistance, inductance, elastance = np.array(parts) / (factor * largest**2)
            coupled = np.flatnonzero(np.abs(g / largest) > _LEAST_RATIO)
            if len(coupled) == 1:
                values = {"R": resistance, "L": inductance, "C": elastance and 1 / elastance}
                self._in_series(values, tops[coupled[0]], ends[coupled[0]])
                continue
            # Behind a gyrator, elements in parallel act as their duals do in series.
            node = self.node()
            for k in coupled:
                self.add("G", "0", node, tops[k], ends[k], g[k] / largest / _GYRATION)
                self.add("G", tops[k], ends[k], node, "0", g[k] / largest / _GYRATION)
            if resistance:
                self.add("R", node, "0", _GYRATION**2 / resistance)
            if inductance:
                self.add("C", node, "0", inductance / _GYRATION**2)
            if elastance:
                self.add("L", node, "0", _GYRATION**2 / elastance)

    def _in_series(self, values: dict[str, float], top: str, end: str) -> None:
        """Join two nodes by those of the elements, by their letters, whose values are not 0."""
        kinds = [kind for kind, value in values.items() if value]
        nodes = [top, *(self.node() for _ in kinds[1:]), end]
        for k, kind in enumerate(kinds):
            self.add(kind, nodes[k], nodes[k + 1], values[kind])


def subcircuit(circuit: Circuit, names: Sequence[str], reference: float) -> tuple[list[str], int]:
    """The lines of the subcircuit `line` for signals with these names, and its count of elements.

    Its pins are the near ends, their reference, the far ends and theirs.
    """
    numbers = range(1, len(names) + 1)
    left, right = ([f"{side}{k}" for k in numbers] for side in "ab")
    section = _section(circuit, left, right).lines
    # Two lines in one deck must not share this name, even if the user renames only `line`.
    inner = f"line_section_{zlib.crc32(' '.join(section).encode()):08x}"
    whole = Netlist()
    joints = [[whole.node() for _ in numbers] for _ in range(circuit.sections + 1)]
    for end, nodes in (("near", joints[0]), ("far", joints[-1])):
        for k, node in zip(numbers, nodes, strict=True):
            whole.transformer((node, "0"), (f"{end}{k}", f"{end}ref"))
    whole.add("R", "nearref", "farref", _LEAKAGE)
    count = len(whole.lines) + circuit.sections * len(section)
    for k in range(circuit.sections):
        whole.add("X", *joints[k], *joints[k + 1], inner)
    pins = " ".join(f"{end}{k}" for end in ("near", "far") for k in [*numbers, "ref"])
    return [
        f"* A uniform line of {circuit.length:.12g} m, for the band from 0 to "
        f"{circuit.highest:.12g} Hz",
        f"* There its S-parameters for {reference:g} ohm are the line's to {circuit.deviation:.1e}",
        *(f"* near{k}, far{k}: {name!a}" for k, name in enumerate(names, 1)),
        f".subckt line {pins}",
        *whole.lines,
        ".ends line",
        f".subckt {inner} {' '.join(left + right)}",
        *section,
        f".ends {inner}",
    ], count


def _section(circuit: Circuit, left: Nodes, right: Nodes) -> Netlist:
    """One section: its odd half between its ends, and its even half at their mean voltage."""
    netlist = Netlist()
    middle = [netlist.node() for _ in left]
    for a, centre, b in zip(left, middle, right, strict=True):
        netlist.transformer((a, centre), (centre, b))
    _ladder(netlist, circuit, left, right, even=False)
    _ladder(netlist, circuit, middle, ["0"] * len(left), even=True)
    return netlist


def _ladder(netlist: Netlist, circuit: Circuit, tops: Nodes, ends: Nodes, even: bool) -> None:
    """Add the continued fraction of one half, in which Z lies across and Y leads on."""
    length = circuit.length / circuit.sections
    for level in range(circuit.levels):
        # Two halves of length l/2 are in series if they are odd, and in parallel if even.
        piece = length / (2 * level + 1) / (4 if level % 2 else 1)
        if level % 2 == even:
            netlist.admittance(circuit.series, 1 / piece, tops, ends)
        else:
            onward = ends if level == circuit.levels - 1 else [netlist.node() for _ in tops]
            netlist.admittance(circuit.shunt, piece, tops, onward)
            tops = onward
