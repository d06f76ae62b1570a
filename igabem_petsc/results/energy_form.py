"""The `EnergyForm` of one solution, whose rates are those of its energy E = ∫ k |∇u|².

The solution makes J = E - 2 ∫ f u - 2 ∮ q u stationary, for the volume sources f and the given
fluxes and charges q. If given potentials alone drive it, J is E. If f and q alone do, J is -E, with
u measured from the walls' one potential. With both, or with a reaction, E is not stationary itself,
and its derivative would take a second solve. A magnet is a load too, which adds -2 ∫ k g·∇u to J;
see `magnetic_rates`.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..derivatives.fields import fine_rule
from ..derivatives.form import EnergyForm
from ..derivatives.given_potentials import GivenPotentials
from ..derivatives.results import on_halved_cells
from ..derivatives.stress import StressSums, refined, variation
from ..errors import InputError
from ..problem.parts import Parts
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from .integrals import Integrals
from .magnetic_rates import magnet_forces, magnetic_partials

_SAME = 1e-12  # of the data: values that differ by less are one constant
_OTHERS = "Forces, capacitances and effective coefficients are not limited in this way"


def energy_form(densities: Densities, integrals: Integrals, error: float) -> EnergyForm:
    """The form (1, 1) of a solution with that `error`. Raises InputError if E has no derivative."""
    nodes = densities.nodes
    domain = nodes.domain
    charge, dipole = densities.layered
    form = variation(nodes, charge[None], dipole[None], "a derivative")
    energies = integrals.face_energies[0]
    floats = np.isin(nodes.curve, [curve for body in domain.floating for curve in body.curves])
    held = ~nodes.trace_unknown & ~floats
    loaded = _check_data(densities, held, finite=bool(np.isfinite(energies).all()))

    material = domain.boundary.face_material % len(domain.medium.names)
    by_material = partial(np.bincount, minlength=len(domain.medium.names))
    by_curve = partial(np.bincount, nodes.curve, minlength=len(domain.conditions))
    fluxes = nodes.totals(densities.charge) * nodes.coefficient[:, 0]
    partials: dict[str, Array] = {
        "coefficient": by_material(material, energies) / domain.medium.coefficient
    }
    by_strain = None
    level = densities.data[held, 0][0] if held.any() else 0.0
    rise = densities.dipole - level * nodes.side
    means = np.zeros(len(domain.medium.names))
    if loaded:
        work = 2 * nodes.totals(nodes.coefficient * nodes.given_derivative(1.0) * rise)
        in_faces = integrals.face_integrals - level * nodes.face_volumes
        # A Neumann condition gives ∂u/∂n, so its flux grows with k.
        grows = domain.flux_grows[nodes.cells.span]
        gain = work * densities.data[:, 0] * grows / nodes.coefficient[:, 0]
        partials["coefficient"] = by_material(material[nodes.face], gain) - partials["coefficient"]
        partials["source"] = 2 * by_material(material, in_faces)
        if domain.medium.physics.magnetic:
            partials |= magnetic_partials(densities, partials)
            means = partials["current"] / 2
        partials["data"] = by_curve(work)
        partials["charge"] = np.zeros(len(domain.conditions))
        for body in domain.floating:
            potential = densities.data[np.isin(nodes.curve, body.curves), 0][0]
            partials["charge"][body.curves[0]] = 2 * (potential - level)
    else:
        partials["data"] = 2 * by_curve(fluxes * held)
        through = 2 * fluxes @ domain.translation[nodes.cells.span]
        partials["gradient"] = np.array([through.real, through.imag])
        applied = complex(domain.excitation.gradient)
        by_strain = np.outer([applied.real, applied.imag], partials["gradient"])[..., None, None]

    size = max(float(energies.sum()), np.finfo(float).tiny)
    # A given current thins out as its material grows, so only u less its mean there does work.
    lift = rise - means[material[nodes.face], None] * nodes.side
    finer, form, values = on_halved_cells(nodes, form, np.array([rise, lift, densities.data]))
    data = values[2]
    charge = refined(nodes, finer.cells, densities.charge[None], per_tau=True)[1][0]
    add_other_terms = partial(_add_loads, form.density[0], charge, values) if loaded else None
    given = None
    if any(callable(condition.data) for condition in domain.conditions):
        given = GivenPotentials(finer, charge, data)
        forces, doubt = given.forces()
        add_other_terms = partial(_add_forces, forces)
        partials["work"] = np.ones(1)
        error += doubt * domain.boundary.diameter / size
    return EnergyForm(
        nodes=finer,
        variation=form,
        sign=-1 if loaded else 1,
        add_other_terms=add_other_terms,
        sizes=np.array([size]),
        error=error,
        partials={name: values[:, None, None] for name, values in partials.items()},
        by_strain=by_strain,
        work=given.work if given else None,
    )


def _check_data(densities: Densities, held: Mask, finite: bool) -> bool:
    """Whether sources or fluxes drive the field, and not the potentials of the cells `held` (C,).

    Raises InputError for a field whose energy is not stationary, or not `finite`.
    """
    nodes = densities.nodes
    domain = nodes.domain
    data = densities.data

    def refuse(reason: str, remedy: str) -> InputError:
        return InputError(f"this energy has no derivative, since {reason}; {remedy}. {_OTHERS}")

    if not finite or domain.logarithmic:
        raise refuse("it is infinite, or would become so", "ask for a force instead")
    if domain.reaction.any():
        raise refuse("a Robin or a contact condition takes part of it", "difference two solves")
    limit = _SAME * np.abs(data).max(initial=0)
    functions = np.array([callable(condition.data) for condition in domain.conditions])[nodes.curve]
    if (functions & ~held).any():
        raise refuse("a given flux is a function", "give a number on each curve")
    if np.ptp(data, axis=1)[~functions].max(initial=0) > limit:
        raise refuse("the function that gave its data was not kept", "solve for it alone")
    given = (data[:, 0] != 0) & (domain.flux_factor[nodes.cells.span] != 0)
    spread = given | (domain.face_source[nodes.face] != 0)
    loaded = bool(spread.any() or domain.face_loaded.any()) or any(
        body.charge for body in domain.floating
    )
    levels = np.append(data[held], [0.0] * domain.zero_at_infinity)
    potentials = functions.any() or (len(levels) and np.ptp(levels) > limit)
    if loaded and (potentials or domain.excitation.gradient):
        raise refuse(
            "both potentials and fluxes, charges or sources drive it",
            "solve for each kind alone, and add: their energies and derivatives sum",
        )
    parts = Parts(domain)
    part = parts.of_face[nodes.face]
    material = domain.boundary.face_material[nodes.face] % len(domain.medium.names)
    spread &= given | ~np.isin(material, list(domain.medium.currents))  # a current moves whole
    drained = np.append(part[held], np.flatnonzero(parts.unbounded & domain.zero_at_infinity))
    if not np.isin(part[spread], drained).all():
        raise refuse("a motion would unbalance its fluxes", "give some curve a potential")
    return loaded


def _add_forces(forces: Points, nodes: BoundaryNodes, sums: StressSums, _: Indices) -> None:
    """Add the `forces` (C, N) of `GivenPotentials`."""
    sums.drawn.add_forces(forces[..., None])


def _add_loads(
    density: Points,
    charge: Reals,
    values: Reals,
    nodes: BoundaryNodes,
    sums: StressSums,
    _: Indices,
) -> None:
    """Add the rate of -2 ∫ f u - 2 ∮ q u, and the stress of the sources' own field.

    The layers' `density` and σ (`charge`) are (C, n). The `values` (3, C, n) are μ less the level,
    the same as it works against volume sources, and the data.
    """
    rule = fine_rule(nodes.panels)
    tangents = nodes.cells.arcs.tangents(rule.nodes)
    rise, lift = values[:2] @ nodes.rule.interpolation(rule.nodes).T
    data = values[2]
    domain = nodes.domain
    if domain.face_source.any():
        sums.add_sources(density)
        source = domain.face_source[nodes.face, None]
        sums.add_forces((-2j * source * lift * tangents.conj())[..., None])
    if domain.face_remanence.any():
        sums.add_forces(magnet_forces(nodes, charge, rule)[..., None])
    flux = (domain.flux_factor * domain.normal_sign)[nodes.cells.span, None] * data[:, :1]
    speed = np.abs(nodes.cells.drawn.arcs.tangents(rule.nodes))
    # A given derivative's flux goes as the square of the mapped speed over the drawn one.
    grows = domain.flux_grows[nodes.cells.span, None]
    stretch = np.abs(tangents) / np.where(speed > 0, speed, 1)
    work = -2 * flux * rise * speed * np.where(grows, stretch**2, 1)
    sums.add_stretching((2 * grows * work)[..., None])
    sums.drawn.add_stretching(((1 - 2 * grows) * work)[..., None])
