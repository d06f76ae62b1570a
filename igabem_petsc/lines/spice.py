"""A `Circuit` as a SPICE subcircuit, of resistors, capacitors and controlled sources.

The controlled sources only make ideal transformers and gyrators, which neither gain nor lose.
Transformers part each end's pins from the inside, which has the modes' voltages against the node 0.

SPICE orders its matrix at DC, and takes any diagonal pivot that is a thousandth of its column
before it looks elsewhere. A few rows in each section without one would be left to the end, where
they are a dense matrix that makes each time step a thousand times slower. So each branch has some
resistance, and the gyrators are scaled to keep every diagonal large.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from .circuit import Branch, Circuit

Nodes = Sequence[str]  # one for each mode
Port = tuple[str, str, float]  # two nodes, and the ratio at which their voltage counts

_LEAST_RESISTANCE = 1e-6  # Ω of a branch; the rounding of a smaller one's conductance would show
_PIVOT_RATIO = 100  # of a gyrator's entries to its node's diagonal at DC; SPICE allows 1,000
_MOST_GYRATION = 50.0  # Ω, which keeps the diagonals of weak branches above SPICE's least pivot
# The voltages and currents inside are this share of the line's. Their rounding, which the gyrators
# magnify, then stays below SPICE's tolerances, where it would otherwise shrink the time step.
_INSIDE = 1e-6
_LEAKAGE = 1e9  # Ω between the two reference pins, so that either may be left floating
_LEAST_RATIO = 1e-6  # of a branch's coupling to a mode; a smaller one is the fields' error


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

    def transformer(self, node: str, ports: list[Port]) -> None:
        """Join a `node` of the inside to the sum of some `ports`' voltages, as they are scaled."""
        below = "0"
        for top, end, ratio in ports:
            above = self.node()
            self.add("E", above, below, top, end, ratio * _INSIDE)
            below = above
        meter = self.add("V", below, node, 0)
        for top, end, ratio in ports:
            self.add("F", top, end, meter, ratio / _INSIDE)

    def admittance(self, branches: list[Branch], factor: float, tops: Nodes, ends: Nodes) -> None:
        """Put `factor` times the admittance of the `branches` between two sets of nodes."""
        for g, *parts in branches:
            largest = g[np.abs(g).argmax()]
            coupled = np.flatnonzero(np.abs(g / largest) > _LEAST_RATIO)
            ports = [(tops[k], ends[k], g[k] / largest) for k in coupled.tolist()]
            self.branch(ports, *np.array(parts) / (factor * largest**2))

    def branch(
        self, ports: list[Port], resistance: float, inductance: float, elastance: float
    ) -> None:
        """Put R, L and 1/C in series across the weighted sum of some `ports`' voltages."""
        resistance = max(resistance, _LEAST_RESISTANCE)
        node = self.node()
        if len(ports) == 1 and elastance:
            self.add("R", ports[0][0], node, resistance)
            self.add("C", node, ports[0][1], 1 / elastance)
            return
        if elastance:
            capacitor = self.node()
            self.add("C", capacitor, "0", 1 / elastance)
            ports = [*ports, (capacitor, "0", -1.0)]
        # Behind a gyrator, a resistor and a capacitor in parallel act as R and L in series.
        gyration = min(_PIVOT_RATIO * resistance, _MOST_GYRATION)
        for top, end, ratio in ports:
            self.add("G", "0", node, top, end, ratio / gyration)
            self.add("G", top, end, node, "0", ratio / gyration)
        self.add("R", node, "0", gyration**2 / resistance)
        if inductance:
            self.add("C", node, "0", inductance / gyration**2)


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
        for node, ratios in zip(nodes, np.linalg.inv(circuit.modes), strict=True):
            whole.transformer(node, [(f"{end}{k}", f"{end}ref", ratios[k - 1]) for k in numbers])
    whole.add("R", "nearref", "farref", _LEAKAGE)
    count = len(whole.lines) + circuit.sections * len(section)
    for k in range(circuit.sections):
        whole.add("X", *joints[k], *joints[k + 1], inner)
    pins = " ".join(f"{end}{k}" for end in ("near", "far") for k in [*numbers, "ref"])
    return [
        f"* A uniform line of {circuit.length:.12g} m, for the band from 0 to "
        f"{circuit.highest:.12g} Hz",
        f"* There its S-parameters for {reference:g} ohm are the line's to {circuit.deviation:.1e}",
        "* Keep the time step below a fiftieth of the shortest period that matters",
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
        # A short across the sum of two ports holds `centre` at the ends' mean voltage.
        netlist.branch([(a, centre, 0.5), (b, centre, 0.5)], 0, 0, 0)
    _ladder(netlist, circuit, left, right, even=False)
    _ladder(netlist, circuit, middle, ["0"] * len(left), even=True)
    return netlist


def _ladder(netlist: Netlist, circuit: Circuit, tops: Nodes, ends: Nodes, even: bool) -> None:
    """Add the continued fraction of one half, as an admittance between `tops` and `ends`.

    Its levels are in turn a piece of Z, which lies across the two, and one of Y, which leads on to
    the next level. The odd half begins with Z, and the `even` one with Y.
    """
    length = circuit.length / circuit.sections
    for level in range(circuit.levels):
        # Two halves of length l/2 are in series if they are odd, and in parallel if even.
        piece = length / (2 * level + 1) / (4 if level % 2 else 1)
        if level % 2 == (1 if even else 0):
            netlist.admittance(circuit.series, 1 / piece, tops, ends)
        else:
            onward = ends if level == circuit.levels - 1 else [netlist.node() for _ in tops]
            netlist.admittance(circuit.shunt, piece, tops, onward)
            tops = onward
