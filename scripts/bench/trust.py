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
    """A line for each fault of a trial, and its results' largest errors over their estimates."""

    faults: list[str]
    ratios: dict[str, float]


def _outcome(seed: int) -> _Outcome:
    trial = Trial(seed)
    try:
        checks = trial.checks()
    except (ig.InputError, ig.ConvergenceError) as refusal:
        return _Outcome([f"{trial} is refused: {refusal}"], {})
    ratios: dict[str, float] = {}
    for check in checks:
        ratios[check.result] = max(ratios.get(check.result, 0), check.ratio)
    return _Outcome([f"{trial} is wrong: {check}" for check in checks if not check.right], ratios)


def _outcomes(seeds: range, jobs: int) -> Iterator[_Outcome]:
    """Those of the seeds in their order, from so many processes."""
    if jobs == 1:
        yield from map(_outcome, seeds)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(_outcome, seeds)


def run(quick: bool, jobs: int = 1) -> str:
    """The table of all seeds. Raises BenchmarkError with the faults if there are any."""
    ratios: dict[tuple[str, str], list[float]] = defaultdict(list)
    faults = []
    seeds = range(4, 8) if quick else range(1000)
    for trial, outcome in zip(map(Trial, seeds), _outcomes(seeds, jobs), strict=True):
        faults += outcome.faults
        progress(f"trust: {len(faults)} faults up to {trial}")
        for result, ratio in outcome.ratios.items():
            ratios[trial.family, result].append(ratio)
    if faults:
        raise BenchmarkError("\n".join([*faults, "Repeat one with `trust --seed N`."]))
    names = [row.name for row in _FAMILIES]
    rows = [
        [family, f"`{result}`", len(by_seed)]
        + [f"{value:.2f}" for value in np.quantile(by_seed, [0.5, 0.9, 1])]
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
