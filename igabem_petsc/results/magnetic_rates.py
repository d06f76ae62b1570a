"""What magnets and given currents add to the rates of the energy E = ∫ k |∇A|².

A is the vector potential, J the current density, k = 1/μ, and g the remanence turned by a right
angle. With w = A - g·x, the solution makes

    Π = ∫ k |∇w|² - ∫ k |g|² - 2 ∫ J A

stationary at the value -E, so the rates of E are minus the partial derivatives of Π. When a curve
moves with the velocity v and carries A along, the trace of w changes by -g·v. So beyond the rate of
the form in w, and with σ = ∂w/∂n,

    δΠ = -∮ k (2 σ g·v + |g|² v·n) ds.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import Array, Points, Reals
from ..quadrature.gauss import Gauss
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes


def magnet_forces(nodes: BoundaryNodes, charge: Reals, rule: Gauss) -> Points:
    """The f (C, m) at the nodes of a `rule` for which δΠ = Re ∫ f v dτ; `charge` (C, n) is σ."""
    remanence = nodes.domain.face_remanence[nodes.face, None]
    outward = -1j * nodes.side * nodes.cells.arcs.tangents(rule.nodes)
    flux = charge @ nodes.rule.interpolation(rule.nodes).T
    return -nodes.coefficient * (2 * flux * remanence + np.abs(remanence) ** 2 * outward).conj()


def magnetic_partials(densities: Densities, partials: Mapping[str, Array]) -> dict[str, Array]:
    """The derivatives of E by each material's "coefficient", "current" and "remanence".

    `partials` has those by the "coefficient" with no magnets, and by the volume "source". Over a
    material, a magnet adds 2 ∫ g·∇A to the former, and ∂E/∂g = 2 k ∫ ∇A. A current is its source
    times its area. The result has arrays (M + 1,), but two entries, Bx and By, for each remanence.
    """
    nodes = densities.nodes
    domain = nodes.domain
    count = len(domain.medium.names)
    material = domain.boundary.face_material % count
    faces = np.arange(len(material))
    # The integral of ∇A over each face is that of A n around it.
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
