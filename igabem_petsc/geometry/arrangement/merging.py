"""Merge the faces that can share one equation.

A face is *mergeable* if it borders no interface, no periodic side, no contact, no Robin wall and
nothing infinite. Its potential is then a single layer on the conductors and a double layer on the
other curves. A single layer is continuous, so it also serves such a face of the same material on
the other side of a conductor. The conductor becomes a slit, with one density in place of two.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import components
from ..._types import Mask
from .overlay import Overlay
from .subdivision import Subdivision


def merge_faces(plane: Subdivision, domain: Overlay) -> Overlay:
    """Merge faces across conductors, and drop those without a field unless they are wanted."""
    between_faces = domain.two_sided & (domain.faces[:, 0] != domain.faces[:, 1])
    if not between_faces.any() and domain.live.any(axis=1).all():
        return domain
    count = plane.face_count
    left, right = domain.faces[domain.two_sided].T
    mergeable = _mergeable(plane, domain)
    compatible = (
        mergeable[left] & mergeable[right] & (domain.material[left] == domain.material[right])
    )

    # A shielded part is worth keeping only if it saves the second density on all of its walls.
    shielded = np.ones(count, bool)
    shielded[domain.faces[domain.live]] = False
    among_shielded = shielded[left] & shielded[right]
    part = components(count, left[among_shielded], right[among_shielded])
    unmergeable = np.zeros(count, bool)
    unmergeable[part[left[~compatible]]] = unmergeable[part[right[~compatible]]] = True
    unmergeable = unmergeable[part] & shielded

    conducting = plane.by_span(plane.layout.conducting)[domain.edges[domain.two_sided]]
    across = conducting & compatible & ~unmergeable[left] & ~unmergeable[right]
    merged = components(count, left[across], right[across])
    if not plane.layout.keep_shielded and domain.live.any():
        has_field = np.zeros(count, bool)
        has_field[merged[~shielded]] = True
        merged = np.where(has_field[merged], merged, -1)
    faces = np.where(domain.faces < 0, -1, merged[domain.faces])
    return replace(domain, faces=faces).taken(faces.max(axis=1) >= 0)


def _mergeable(plane: Subdivision, domain: Overlay) -> Mask:
    """(F,) which faces are mergeable."""
    layout = plane.layout
    plain = plane.by_span(~(layout.periodic | layout.passes_flux | layout.reacts))
    faces = domain.faces[~plain[domain.edges] | plane.far[domain.edges].any(axis=1)]
    mergeable = np.ones(plane.face_count, bool)
    mergeable[faces[faces >= 0]] = False
    return mergeable
