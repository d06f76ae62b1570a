"""What a problem file must satisfy as a whole, once each of its tables has been read."""

from __future__ import annotations

from collections import Counter

from ...errors import InputError
from ...problem.physics.quantities import RESULTS
from .problem import ProblemFile
from .scale import with_scale
from .spelling import shown

# The results that are read from the field of the file's boundary data; and all that it may report.
FIELD_REPORTS = (
    "energy",
    "material_energy",
    "flux",
    "force",
    "torque",
    "material_force",
    "material_torque",
    "peak_field",
    "material_peak_field",
    "integral",
    "floating_potential",
)
REPORTS = (
    *FIELD_REPORTS,
    "capacitance",
    "inductance",
    "logarithmic_capacity",
    "effective_coefficient",
)


def checked(problem: ProblemFile) -> ProblemFile:
    """The problem with its unit of length settled. Raises InputError if its keys disagree."""
    _check_domain(problem)
    _check_drawings(problem)
    problem = with_scale(problem)
    _check_physics(problem)
    _check_reports(problem)
    return problem


def check_data(problem: ProblemFile) -> None:
    """Refuse a problem that asks for results of a field, and has a curve with no boundary data."""
    if len(problem.points):
        problem.require_data("`points` need", "or remove `points`")
    for name in (*FIELD_REPORTS, "inductance"):
        if name in problem.report:
            problem.require_data(f'"{name}" needs', "or remove that from `report`")


def _check_domain(problem: ProblemFile) -> None:
    periodic = problem.curves_with("periodic")
    if problem.domain is None and not periodic and (problem.has_data or problem.insulators):
        raise InputError(
            '`domain` is missing; write domain = "interior" or "exterior" at the top of the file'
        )
    if problem.infinity == "logarithmic" and problem.domain == "interior":
        raise InputError('`infinity` applies to domain = "exterior" only; remove it')


def _check_drawings(problem: ProblemFile) -> None:
    if problem.domain == "interior":
        for _, drawing in problem.drawings:
            drawing.require_closed()


def _check_physics(problem: ProblemFile) -> None:
    """Refuse what the file's physics or its symmetry has no meaning for."""
    physics = problem.meaning
    for name in problem.report:
        physics.require(RESULTS[name], f'"{name}" in `report`')
    if problem.axisymmetric and "logarithmic_capacity" in problem.report:
        raise InputError(
            '"logarithmic_capacity" is of planar problems; report "capacitance" instead'
        )
    if problem.physics and problem.permittivity is not None:
        raise InputError(
            "`permittivity` at the top is a factor for when there is no `physics`, which sets the "
            "units itself; remove it, and give the background as a [[material]] with no shape"
        )
    if problem.physics and problem.units is None:
        for _, drawing in problem.drawings:
            drawing.length_unit()  # metres would be a guess


def _check_reports(problem: ProblemFile) -> None:
    if "capacitance" in problem.report:
        check_conductors(problem)
    if "logarithmic_capacity" in problem.report and problem.fillings:
        raise InputError(
            '"logarithmic_capacity" is of curves in one material; remove it or the [[material]]'
        )
    if "integral" in problem.report and problem.domain == "exterior":
        raise InputError('"integral" needs a bounded domain; remove it from `report`')
    if "effective_coefficient" in problem.report:
        check_cell(problem)


def check_cell(problem: ProblemFile) -> None:
    """Refuse a problem that has no effective coefficient."""
    if problem.axisymmetric:
        raise InputError('"effective_coefficient" is of planar cells; remove it, or `axisymmetric`')
    conditions = [entry.condition for entry in problem.entries]
    held = (c is None or (c.data_are_potentials and c.net_flux() is None) for c in conditions)
    if not any(c and c.periodic for c in conditions) or any(held):
        raise InputError(
            '"effective_coefficient" needs a cell with `periodic = true`, and any other curve must '
            "have `neumann` (a hole), `floating` (a conductor) or `contact`"
        )


def check_conductors(problem: ProblemFile) -> None:
    """Refuse a problem that has no capacitance matrix."""
    for condition in problem.conditions:
        if condition.flux(1.0, 1.0).reaction:
            raise InputError(
                f"a capacitance has no {type(condition).__name__} walls; make those curves "
                "conductors or insulators"
            )
    names = Counter(entry.name for entry in problem.entries if entry.conducts)
    if problem.axisymmetric and not names:
        raise InputError('"capacitance" needs a conductor: a [[curve]] without `neumann`')
    if not problem.axisymmetric and names.total() < 2:
        raise InputError(
            '"capacitance" needs two conductors or more: in 2D a single one has none. Each '
            "[[curve]] without `neumann` is one conductor, a whole `file` too, so add the return "
            'conductor, take a drawing apart by `layer` or `id`, or report "logarithmic_capacity"'
        )
    name, count = names.most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} conductors are called {shown(name)}; give each [[curve]] its own `name`"
        )
