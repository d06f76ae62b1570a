"""True errors of every result beside its bound and its estimate, on 1,000 seeded problems."""

import multiprocessing
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import igabem_petsc as ig

from .families import (
    anisotropic,
    boards,
    condensers,
    contacts,
    drawn_units,
    fillets,
    gaps,
    images,
    magnets,
    manufactured,
    revolution,
    sectors,
)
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
    _Row("Tensors", anisotropic.anisotropic, 2, 9),
    _Row("Bodies", revolution.body_field, 2, 10),
    _Row("Spheres", revolution.body_capacitance, 1, 10),
    _Row("Magnets", magnets.magnet, 2, 8),
    _Row("Units", drawn_units.in_units, 1, 9),
]
_ROUND = [row for row in _FAMILIES for _ in range(row.share)]
_MAT_TYPES = ("auto", "dense", "shell", "fast")  # one for each round, in turn
FAMILY_NAMES = [row.name for row in _FAMILIES]
_SEEDS = 1000
_SEEDS_OF_ONE = 300
# The results that share a column of the table.
_COLUMNS = {
    "Potential": {"potential", "floating_potential", "jump"},
    "Field": {"gradient", "density", "flux_density", "field_strength"},
    "Matrix": {"capacitance", "logarithmic_capacity", "effective_coefficient", "inductance"},
}
_OTHERS = "Other results"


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


class _Outcome(NamedTuple):
    """A line for each fault of a trial, and by column its largest error over the estimate."""

    faults: list[str]
    ratios: dict[str, float]


def _outcome(trial: Trial) -> _Outcome:
    try:
        checks = trial.checks()
    except (ig.InputError, ig.ConvergenceError) as refusal:
        return _Outcome([f"{trial} is refused: {refusal}"], {})
    ratios: dict[str, float] = {}
    for check in checks:
        column = next((name for name, own in _COLUMNS.items() if check.result in own), _OTHERS)
        ratios[column] = max(ratios.get(column, 0), check.ratio)
    return _Outcome([f"{trial} is wrong: {check}" for check in checks if not check.right], ratios)


def _outcomes(trials: list[Trial], jobs: int) -> Iterator[_Outcome]:
    """Those of the trials in their order, from so many processes."""
    if jobs == 1:
        yield from map(_outcome, trials)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(_outcome, trials)


def run(quick: bool, jobs: int = 1, family: str | None = None) -> str:
    """The table of all seeds, or of one `family`'s. Raises BenchmarkError with any faults."""
    seeds = range(4, 8) if quick else range(_SEEDS_OF_ONE if family else _SEEDS)
    trials = [Trial(seed, family) for seed in seeds]
    ratios: dict[str, list[dict[str, float]]] = defaultdict(list)
    faults = []
    for trial, outcome in zip(trials, _outcomes(trials, jobs), strict=True):
        faults += outcome.faults
        progress(f"trust: {len(faults)} faults up to {trial}")
        ratios[trial.family].append(outcome.ratios)
    if faults:
        raise BenchmarkError("\n".join([*faults, "Add `--seed N` to repeat one."]))
    columns = [*_COLUMNS, _OTHERS]
    rows = [
        [name, len(ratios[name]), *(_spread(ratios[name], column) for column in columns)]
        for name in FAMILY_NAMES
        if name in ratios
    ]
    return table(["Family", "Problems", *columns], rows)


def _spread(ratios: list[dict[str, float]], column: str) -> str:
    """The median and the largest ratio, of the problems that have one in this column."""
    values = [one[column] for one in ratios if column in one]
    return f"{np.median(values):.2f} / {max(values):.2f}" if values else "–"


def repeat(seed: int, family: str | None = None) -> str:
    """Every check of one seed, a line each. Raises BenchmarkError with them if one is wrong."""
    trial = Trial(seed, family)
    checks = trial.checks()
    lines = [str(trial), *(f"{'right' if c.right else 'WRONG'}  {c}" for c in checks)]
    if not all(check.right for check in checks):
        raise BenchmarkError("\n".join(lines))
    return "\n".join(lines)
