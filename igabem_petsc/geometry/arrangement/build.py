"""From the user's curves and materials to the arrangement of their faces."""

from __future__ import annotations

from .advice import probable_mistakes
from .arrangement import Arrangement
from .layout import Layout
from .merging import merge_faces
from .nesting import nest
from .overlay import overlay, without_axis
from .refusals import (
    refuse_broken_pattern,
    refuse_clashes,
    refuse_open_domain,
    refuse_self_contacts,
    refuse_strays,
)
from .subdivision import subdivide
from .unfolding import unfold
from .verification import displacements, verify


def arrange(layout: Layout) -> Arrangement:
    """Find the faces of a layout's domain, and the chains that bound each of them.

    The curves are split wherever they meet, which subdivides the plane. The loops around each face
    decide whether it is in the domain, and which material fills it. That is checked against the
    curves as drawn. Faces that can share one equation are merged, and each face then gets its own
    copy of its boundary.

    Raises:
        InputError: if the curves bound no domain or meet in a way that has no meaning, or if the
            check fails.
    """
    plane = subdivide(layout)
    refuse_self_contacts(plane)
    refuse_clashes(plane)
    nesting = nest(plane)
    refuse_broken_pattern(plane, nesting)
    domain = overlay(plane, nesting)
    moved = displacements(plane)
    verify(plane, nesting, domain, moved)
    refuse_open_domain(plane, domain)
    refuse_strays(plane, nesting, domain)
    warnings = probable_mistakes(plane, nesting, domain)
    if layout.axisymmetric:
        domain = without_axis(plane, domain)
    return unfold(plane, merge_faces(plane, domain), moved, warnings)
