"""True errors of every result beside its bound and its estimate, on 1,000 seeded problems."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

import igabem_petsc as ig

from .families import boards, condensers, contacts, fillets, gaps, images, manufactured, sectors
from .families.checks import Check, Family, Settings
from .report import BenchmarkError, progress, table


class _Row(NamedTuple):
    """A family, its number of seeds in each round, and the most digits that are asked of it."""

    name: str
    family: Family
    share: int
    digits: int


_LEAST_DIGITS = 3
_FAMILIES = [
    _Row("Potentials", manufactured.field_problem, 4, 10),
    _Row("Wires", condensers.wires, 1, 10),
    _Row("Shells", condensers.shells, 1, 10),
    _Row("Triangles", condensers.triangle, 1, 10),
    _Row("Fillets", fillets.outline, 2, 10),
    _Row("Bars", fillets.bar, 1, 9),
    _Row("Gaps", gaps.gap, 2, 9),
    _Row("Vertices", sectors.vertex, 1, 9),
    _Row("Sectors", sectors.coaxial, 1, 9),
    _Row("Plates", images.plate, 1, 8),
    _Row("Cells", images.cell, 1, 8),
    _Row("Boards", boards.board, 1, 8),
    _Row("Striplines", boards.stripline, 1, 8),
    _Row("Contacts", contacts.layers, 2, 9),
]
_ROUND = [row for row in _FAMILIES for _ in range(row.share)]
_MAT_TYPES = ("auto", "dense", "shell", "fast")  # one for each round, in turn


class Trial:
    """The problem of one seed. Its family and matrix type follow from the seed, unless given."""

    def __init__(self, seed: int, family: str | None = None, mat_type: str | None = None) -> None:
        rounds, place = divmod(seed, len(_ROUND))
        self._row = {row.name: row for row in _FAMILIES}[family] if family else _ROUND[place]
        self._random = np.random.default_rng(seed)
        self.seed = seed
        self.family = self._row.name
        self.settings = Settings(
            tolerance=10 ** -self._random.uniform(_LEAST_DIGITS, self._row.digits),
            mat_type=mat_type or _MAT_TYPES[rounds % len(_MAT_TYPES)],
        )

    def checks(self) -> list[Check]:
        """Solve it and judge its results. A refusal raises what the solver raised."""
        return self._row.family(self._random, self.settings)

    def __str__(self) -> str:
        settings = f"{self.settings['mat_type']}, {self.settings['tolerance']:.1e}"
        return f"seed {self.seed} ({self.family}, {settings})"


def run(quick: bool) -> str:
    ratios: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    faults = []
    for seed in range(4, 8) if quick else range(1000):
        trial = Trial(seed)
        progress(f"trust: {trial}")
        try:
            checks = trial.checks()
        except (ig.InputError, ig.ConvergenceError) as refusal:
            faults.append(f"{trial} is refused: {refusal}")
            continue
        faults += [f"{trial} is wrong: {check}" for check in checks if not check.right]
        for check in checks:
            by_seed = ratios[trial.family, check.result]
            by_seed[seed] = max(by_seed.get(seed, 0), check.ratio)
    if faults:
        raise BenchmarkError("\n".join([*faults, "Repeat one with `trust --seed N`."]))
    names = [row.name for row in _FAMILIES]
    rows = [
        [family, f"`{result}`", len(by_seed)]
        + [f"{value:.2f}" for value in np.quantile(list(by_seed.values()), [0.5, 0.9, 1])]
        for (family, result), by_seed in sorted(ratios.items(), key=lambda x: names.index(x[0][0]))
    ]
    return table(["Family", "Result", "Problems", "Median", "90%", "Largest"], rows)


def repeat(seed: int) -> str:
    """Every check of one seed, a line each. Raises BenchmarkError with them if one is wrong."""
    trial = Trial(seed)
    checks = trial.checks()
    lines = [str(trial), *(f"{'right' if c.right else 'WRONG'}  {c}" for c in checks)]
    if not all(check.right for check in checks):
        raise BenchmarkError("\n".join(lines))
    return "\n".join(lines)
