"""What a problem file says, and the arguments that it gives to the solvers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._types import Array
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...problem.conditions.condition import Condition
from ...problem.materials import Material
from ...problem.sources import Source
from .curves import Entry
from .regions import Filling
from .spelling import shown

if TYPE_CHECKING:
    from ..drawings import Drawing


@dataclass(frozen=True)
class ProblemFile:
    """What a problem file says. None stands for a key left out. `points` has shape (n, 2)."""

    path: Path
    text: str
    settings: dict[str, float | str]  # that replace some of the text's parameters
    doubt: str | None  # on the spelling of names
    parameters: dict[str, float]
    entries: tuple[Entry, ...]
    fillings: tuple[Filling, ...]
    sources: tuple[Source, ...]
    applied_gradient: tuple[float, float] | None
    domain: str | None
    infinity: str | None
    units: str | None  # the key's, or else those that a drawing states
    points: Array
    report: tuple[str, ...]
    derivatives: tuple[str, ...]  # the names of parameters
    permittivity: float | None
    tolerance: float | None
    degree: int | None
    elements: tuple[int, ...] | None  # for each entry
    converted: bool  # whether a length with a unit of its own was converted to `units`

    @property
    def curves(self) -> list[Curve]:
        return [curve for entry in self.entries for curve in entry.curves]

    @property
    def has_data(self) -> bool:
        return all(entry.kind for entry in self.entries)

    @property
    def conditions(self) -> list[Condition]:
        return [entry.condition for entry in self.entries if entry.condition]

    @property
    def materials(self) -> list[Material]:
        return [filling.material for filling in self.fillings]

    @property
    def conductors(self) -> dict[str, list[Curve]]:
        return {entry.name: list(entry.curves) for entry in self.entries if entry.conducts}

    @property
    def insulators(self) -> list[Curve]:
        return self.curves_with("neumann", "flux")

    def curves_with(self, *kinds: str) -> list[Curve]:
        """Those whose condition has one of these keys."""
        return [curve for entry in self.entries if entry.kind in kinds for curve in entry.curves]

    def surroundings(self) -> dict[str, Any]:
        """The arguments of `capacitance` for all that is no conductor."""
        walls = {"insulators": self.insulators, "periodic": self.curves_with("periodic")}
        return {"materials": self.materials, "domain": self.domain, **walls}

    def field_arguments(self) -> dict[str, Any]:
        """Those of `solve`."""
        return {
            "conditions": self.conditions,
            "domain": self.domain or "interior",
            "infinity": self.infinity or "bounded",
            "materials": self.materials,
            "sources": self.sources,
            "applied_gradient": self.applied_gradient,
            "tolerance": self.tolerance,
            "degree": self.degree,
            "elements": self.elements_by_curve(),
        }

    def capacitance_arguments(self) -> dict[str, Any]:
        """Those of `capacitance`."""
        return self.surroundings() | {
            "conductors": self.conductors,
            "permittivity": self.permittivity or 1.0,
            "tolerance": self.tolerance,
            "degree": self.degree,
            "elements": self.elements_by_curve(insulators_last=True),
            "derivatives": bool(self.derivatives),
        }

    def cell_arguments(self) -> dict[str, Any]:
        """Those of `effective_coefficient`."""
        return {
            "cell": self.curves_with("periodic"),
            "materials": self.materials,
            "insulators": self.insulators,
            "conductors": [entry.curves for entry in self.entries if entry.conducts],
            "contacts": [condition for condition in self.conditions if condition.two_sided],
            "tolerance": self.tolerance,
            "degree": self.degree,
            "derivatives": bool(self.derivatives),
        }

    @property
    def length_units(self) -> str | None:
        """For the axes of pictures: `units`, or else a drawing's pixels."""
        return self.units or next((d.units for _, d in self.drawings if d.units), None)

    @property
    def needs_scale(self) -> bool:
        """Whether results depend on the true size of a unit, as the loss of a line does."""
        return self.converted or any(entry.ground for entry in self.entries)

    def scale_notes(self) -> list[str]:
        """For each drawing, a sentence with the unit taken and the drawing's size."""
        if not self.drawings:
            return []
        from ..drawings.scale import scale_sentence

        files: dict[Path, list[Drawing]] = {}
        for source, drawing in self.drawings:
            files.setdefault(source, []).append(drawing)
        return [scale_sentence(selections, self.units) for selections in files.values()]

    @property
    def drawings(self) -> list[tuple[Path, Drawing]]:
        shapes = [entry.shape for entry in self.entries] + [f.shape for f in self.fillings]
        return [(s.source, s.drawing) for s in shapes if s and s.source and s.drawing]

    @property
    def files(self) -> list[Path]:
        """The problem file and the drawings that it reads."""
        return [self.path, *(source for source, _ in self.drawings)]

    def elements_by_curve(self, insulators_last: bool = False) -> list[int] | None:
        """A count for each of `curves`, or for each of `conductors` and then of `insulators`."""
        if self.elements is None:
            return None
        pairs = list(zip(self.entries, self.elements, strict=True))
        pairs.sort(key=lambda pair: insulators_last and not pair[0].conducts)
        return [count for entry, count in pairs for _ in entry.curves]

    def require_data(self, need: str, way_out: str) -> None:
        """Raise InputError, saying what needs them, if a curve has no boundary data."""
        for number, entry in enumerate(self.entries, 1):
            if not entry.kind:
                named = "" if entry.name == f"curve {number}" else f" ({shown(entry.name)})"
                raise InputError(
                    f"{self.path}: curve {number}{named} has no boundary data, which {need}; "
                    f"give it `dirichlet` or `neumann`, {way_out}"
                )
