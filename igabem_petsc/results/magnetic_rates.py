"""What magnets and given currents add to the rates of the energy E = ∫ k |∇A|².

The solution makes J = ∫ k |∇w|² - ∫ k |g|² - 2 ∫ f A stationary at the value -E, where w = A - g·x.
When a curve moves with the velocity v and carries A along, the trace of w changes by -g·v. So
beyond the rate of the form in w,

    δJ = -∮ k (2 σ g·v + |g|² v·n) ds.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import Array, Points, Reals
from ..quadrature.gauss import Gauss
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes


def magnet_forces(nodes: BoundaryNodes, charge: Reals, rule: Gauss) -> Points:
    """The f (C, m) at the nodes of a `rule` for which δJ = Re ∫ f v dτ, from σ (C, n)."""
    remanence = nodes.domain.face_remanence[nodes.face, None]
    outward = -1j * nodes.side * nodes.cells.arcs.tangents(rule.nodes)
    flux = charge @ nodes.rule.interpolation(rule.nodes).T
    return -nodes.coefficient * (2 * flux * remanence + np.abs(remanence) ** 2 * outward).conj()


def magnetic_partials(densities: Densities, partials: Mapping[str, Array]) -> dict[str, Array]:
    """The derivatives of E by each material's "coefficient", "current" and "remanence".

    `partials` has those by the "coefficient" with no magnets, and by the volume "source".
    """
    nodes = densities.nodes
    domain = nodes.domain
    count = len(domain.medium.names)
    material = domain.boundary.face_material % count
    faces = np.arange(len(material))
    swept = nodes.integrals(densities.dipole * nodes.normals) * ~nodes.remote
    gradients = np.bincount(nodes.face, swept.real) + 1j * np.bincount(nodes.face, swept.imag)

    def work(remanence: Points) -> Reals:
        """2 ∫ g·∇A over each material, for the g (F,) of the faces."""
        return np.bincount(material, 2 * (remanence.conj() * gradients).real, count).astype(float)

    units = (1j * domain.boundary.mapped(np.full(len(faces), axis), faces) for axis in (1 + 0j, 1j))
    by_remanence = [work(unit) * domain.medium.coefficient for unit in units]
    by_current = np.zeros(count)
    coils = list(domain.medium.currents)
    areas = np.bincount(material, nodes.face_areas, count)
    by_current[coils] = partials["source"][coils] / areas[coils]
    return {
        "coefficient": partials["coefficient"] + work(domain.face_remanence),
        "current": by_current,
        "remanence": np.column_stack(by_remanence).ravel(),
    }
