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
from ...problem.physics.physics import Physics
from ...problem.sources import Source
from ..physics import as_physics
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
    keys: dict[str, Any]  # that replace some of the text's keys
    doubt: str | None  # on the spelling of names
    parameters: dict[str, float]
    entries: tuple[Entry, ...]
    fillings: tuple[Filling, ...]
    sources: tuple[Source, ...]
    applied_gradient: tuple[float, float] | None
    domain: str | None
    infinity: str | None
    physics: str | None
    axisymmetric: bool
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
    def meaning(self) -> Physics:
        """Its keys `physics`, `units` and `axisymmetric`: what its numbers mean."""
        return as_physics(self.physics, self.units, self.axisymmetric)

    @property
    def description(self) -> str:
        """The start of a summary's title, such as "exterior problem, "; or ""."""
        words = " ".join(filter(None, ["axisymmetric" * self.axisymmetric, self.domain]))
        return words and f"{words} problem, "

    @property
    def unused(self) -> list[str]:
        """A sentence for each key that only `line` or another physics would use."""
        found: dict[str, list[str]] = {}
        for entry in self.entries:
            for key in entry.metal:
                found.setdefault(f"`{key}` is for `line`", []).append(entry.name)
        for filling in self.fillings:
            reasons = [f'`{key}` is not for physics = "{self.physics}"' for key in filling.unused]
            for reason in reasons + ["`loss_tangent` is for `line`"] * bool(filling.loss_tangent):
                found.setdefault(reason, []).append(filling.material.name or "a material")
        return [
            f"{reason}, and is not used in {shown(names[0])}"
            + f" and {len(names) - 1} more" * (len(names) > 1)
            for reason, names in found.items()
        ]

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
        """The arguments of `line` for all that is no conductor."""
        if self.axisymmetric or self.physics not in (None, "electrostatics"):
            key = "`axisymmetric`" if self.axisymmetric else f'physics = "{self.physics}"'
            raise InputError(f"{self.path}: a line's cross-section cannot have {key}; remove it")
        return self._surroundings()

    def _surroundings(self) -> dict[str, Any]:
        walls = {"insulators": self.insulators, "periodic": self.curves_with("periodic")}
        return {"materials": self.materials, "domain": self.domain, **walls}

    def _physical_arguments(self) -> dict[str, Any]:
        """The arguments of `solve` and `capacitance` that say what the numbers mean."""
        return {"physics": self.physics, "units": self.units, "axisymmetric": self.axisymmetric}

    def field_arguments(self) -> dict[str, Any]:
        """The arguments of `solve`."""
        return self._physical_arguments() | {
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
        """The arguments of `capacitance`."""
        return self._surroundings() | {
            **self._physical_arguments(),
            "conductors": self.conductors,
            "permittivity": self.permittivity or 1.0,
            "tolerance": self.tolerance,
            "degree": self.degree,
            "elements": self.elements_by_curve(insulators_last=True),
            "derivatives": bool(self.derivatives),
        }

    def cell_arguments(self) -> dict[str, Any]:
        """The arguments of `effective_coefficient`."""
        return {
            "physics": self.physics,
            "units": self.units,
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
    def depends_on_scale(self) -> bool:
        """Whether the results of `solve` depend on the true size of a unit of length."""
        return self.converted or self.physics is not None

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

    def require_one_property(self) -> None:
        """Raise InputError if a material has two, and no physics says which one to take."""
        for filling in self.fillings:
            if len(filling.properties) > 1 and self.physics is None:
                raise InputError(
                    f"{self.path}: the material {shown(filling.material.name)} has both "
                    "`permittivity` and `conductivity`, which only `line` takes together; keep "
                    'one, or choose with physics = "electrostatics", "current" or "heat"'
                )

    def require_data(self, need: str, way_out: str) -> None:
        """Raise InputError, saying what needs them, if a curve has no boundary data."""
        for number, entry in enumerate(self.entries, 1):
            if not entry.kind:
                named = "" if entry.name == f"curve {number}" else f" ({shown(entry.name)})"
                raise InputError(
                    f"{self.path}: curve {number}{named} has no boundary data, which {need}; "
                    f"give it `dirichlet` or `neumann`, {way_out}"
                )
