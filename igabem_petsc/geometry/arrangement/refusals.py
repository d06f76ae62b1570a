"""Refuse curves that meet in a way that has no meaning, or that bound no domain."""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask, Points
from ...errors import InputError, ShortCircuitError
from ..curves import bezier
from ..noding.extraction import end_spans, label, locate
from . import periodic
from .nesting import Nesting
from .overlay import Overlay
from .subdivision import BOUNDARY, Subdivision

_TANGENT = 1e-6  # radians between two curves, as far as a drawing's digits can tell


def refuse_self_contacts(plane: Subdivision) -> None:
    """Raise InputError if a curve crosses, touches or overlaps itself. It may end on itself."""
    spans = plane.spans
    doubled = (plane.edge != np.arange(len(spans))) & (spans.curve[plane.edge] == spans.curve)
    turning = doubled & (plane.edge == np.arange(len(spans)) - 1)
    if turning.any():
        k = int(turning.argmax())
        raise InputError(
            f"{label(spans, k)} intersects itself at {locate(spans, k, spans.points[k, 0])}: it "
            "turns straight back there, in a cusp (zero speed) or an overlap; open the angle or "
            "remove the doubled part"
        )
    start = spans.vertices[:, 0]
    repeated = np.bincount(start)[start] > 1
    if repeated.any():
        repeated[np.unique(spans.curve * (start.max() + 1) + start, return_index=True)[1]] = False
        repeated &= passing(plane)[:, 0]
    if (repeated | doubled).any():
        k = int((repeated | doubled).argmax())
        raise InputError(
            f"{label(spans, k)} intersects itself at {locate(spans, k, spans.points[k, 0])}; a "
            "curve may not cross, touch or overlap itself: check the order of its points"
        )


def passing(plane: Subdivision) -> Mask:
    """(S, 2) the ends of spans at which their curve does not end. A closed curve ends nowhere."""
    spans = plane.spans
    first, last = end_spans(spans)
    start = spans.vertices[first, 0][spans.curve, None]
    end = spans.vertices[last, 1][spans.curve, None]
    return ((spans.vertices != start) & (spans.vertices != end)) | (start == end)


def refuse_clashes(plane: Subdivision) -> None:
    """Curves of different owners may only end on each other; isolated conductors not even that.

    Any curve may cross a periodic side, or lie along it.
    """
    spans = plane.spans
    layout = plane.layout
    if not len(layout.owner) or (layout.owner == layout.owner[0]).all():
        return
    given = plane.given[~(plane.on_cell | plane.on_axis)[plane.given]]
    owner = plane.by_span(layout.owner)
    overlapping = given[
        (owner[given] != owner[plane.edge[given]]) & (plane.edge[given] < len(plane.given))
    ]
    if len(overlapping):
        k = overlapping[0]
        raise _clash(plane, k, plane.edge[k], spans.points[k, 0], "overlap")

    # The ends of spans at vertices where several owners meet.
    vertices = spans.vertices[given]
    some_owner = np.zeros(spans.vertices.max() + 1, int)
    some_owner[vertices] = owner[given, None]
    shared = np.zeros(len(some_owner), bool)
    shared[vertices[some_owner[vertices] != owner[given, None]]] = True
    row, end = np.nonzero(shared[vertices] & ~plane.far[given])
    if not len(row):
        return
    span = given[row]
    vertex = vertices[row, end]
    curve = spans.curve[span]
    through = passing(plane)[span, end]
    isolated = layout.isolated[curve] & (not layout.tips_may_touch)
    if layout.axisymmetric:
        _refuse_tangent_feet(plane, span[layout.conducting[curve]], end[layout.conducting[curve]])
    for one, other in ((isolated, layout.conducting[curve]), (through, through)):
        met = np.full(len(shared), -1)
        met[vertex[one]] = span[one]
        clashing = other & (met[vertex] >= 0) & (owner[met[vertex]] != owner[span])
        if clashing.any():
            k = clashing.argmax()
            how = "intersect" if through[vertex == vertex[k]].sum() >= 4 else "meet"
            raise _clash(plane, span[k], met[vertex[k]], spans.points[span[k], -end[k]], how)


def _refuse_tangent_feet(plane: Subdivision, span: Indices, end: Indices) -> None:
    """Raise InputError for conductors that are tangent on the axis, where the flux is infinite.

    They may meet there tip to tip. `span` and `end` (n,) are the ends of conducting spans at which
    several owners meet.
    """
    z = plane.spans.points[span, -end]
    heading = np.angle(bezier.handles(plane.spans.points[span])[np.arange(len(span)), end])
    order = np.lexsort((heading, z.imag, z.real))
    span, z, heading = span[order], z[order], heading[order]
    owner = plane.by_span(plane.layout.owner)[span]
    tangent = (z[1:].real == 0) & (np.diff(z) == 0) & (np.diff(heading) < _TANGENT)
    if (clashing := tangent & (np.diff(owner) != 0)).any():
        k = clashing.argmax()
        raise _clash(plane, span[k], span[k + 1], z[k], "are tangent")


def _clash(plane: Subdivision, i: int, j: int, z: complex, how: str) -> InputError:
    """The error for the spans i and j, of different owners, which meet at the point z.

    `how` is the verb of its message: "overlap", "intersect", "meet" or "are tangent". Conductors
    that this shorts get a ShortCircuitError.
    """
    layout = plane.layout
    curves = plane.spans.curve[[i, j]]
    names = label(plane.spans, i, j)
    where = locate(plane.spans, i, z)
    if layout.conducting[curves].all() and layout.isolated[curves].any():
        at_tip = layout.is_capacitance and how in ("meet", "are tangent")
        result = "so their capacitance is infinite" if at_tip else "which shorts them"
        return ShortCircuitError(
            f"the conductors {names} touch at {where}, {result}; move them apart, or make them "
            "one conductor",
            names=tuple(plane.spans.names[curve] for curve in curves),
        )
    return InputError(
        f"{names} {how} at {where}: curves with different conditions may not cross, "
        "touch or overlap. Move them apart"
        + ("" if how == "are tangent" else ", or trim them so that one ends on the other")
    )


def refuse_broken_pattern(plane: Subdivision, nesting: Nesting) -> None:
    """A boundary curve that leaves a periodic cell must come in again on the other side.

    A paired curve may not lie along a side, where its other face would be in the next cell.
    """
    if not len(plane.shifts):
        return
    spans = plane.spans
    covering = plane.edge[plane.on_cell]
    covering = covering[plane.by_span(plane.layout.passes_flux)[covering]]
    if len(covering):
        raise InputError(
            f"{label(spans, covering[0])} lies along a periodic side at "
            f"{locate(spans, covering[0], spans.points[covering[0], 0])}; move the cell, so that "
            "its sides cross the contact instead"
        )
    if sentence := describe_lone_exit(plane, nesting, plane.given[~plane.on_cell[plane.given]]):
        raise InputError(sentence)


def describe_lone_exit(plane: Subdivision, nesting: Nesting, among: Indices) -> str | None:
    """Where one of the spans `among` leaves a periodic cell, if none of them comes in opposite."""
    spans = plane.spans
    ends = spans.points[among][:, [0, -1]]
    at_side = np.isin(spans.vertices[among], spans.vertices[plane.on_cell])
    row, end = np.nonzero(at_side & outside_cell(plane, nesting)[among, None])
    sides = spans.points[plane.on_cell]
    repeated = periodic.are_repeated(ends[row, end], ends[at_side], plane.shifts, sides)
    if repeated.all():
        return None
    k = repeated.argmin()
    span = among[row[k]]
    return (
        f"{label(spans, span)} leaves the periodic cell at "
        f"{locate(spans, span, ends[row[k], end[k]])}, and no curve comes in on the other "
        "side; give a shape that sticks out of the cell again there"
    )


def outside_cell(plane: Subdivision, nesting: Nesting) -> Mask:
    """(S,) the spans outside the periodic cell, if there is one."""
    if not len(plane.shifts) or not plane.cell.any():
        return np.zeros(len(plane.spans), bool)
    outside = ~nesting.within(plane.cell)
    return outside[plane.faces[:, 0]] & outside[plane.faces[:, 1]]


def refuse_open_domain(plane: Subdivision, domain: Overlay) -> None:
    """An interior problem needs a loop."""
    if not domain.exterior and (plane.loop[plane.role == BOUNDARY] < 0).all():
        raise InputError(
            f"an interior problem needs a closed loop, and the curves form none{_gap(plane)}. "
            'Join the curves end to end, or use domain="exterior"'
        )


def refuse_strays(plane: Subdivision, nesting: Nesting, domain: Overlay) -> None:
    """Raise InputError for a curve that bounds no part of the domain.

    It is let pass if it is lost in a union with one that does, or lies on the axis.
    """
    spans = plane.spans
    bordering = borders_domain(plane, domain)
    if not bordering.all():
        vertices = spans.vertices[plane.given]
        linked = components(spans.vertices.max() + 1, *vertices.T)[vertices[:, 0]]
        owner = plane.layout.owner[spans.curve[plane.given]]
        body = linked * (owner.max() + 1) + owner
        strays = ~np.isin(body, body[bordering]) & ~plane.on_axis[plane.given]
        # A pattern may go on beyond its periodic cell, but a capacitance needs every conductor.
        lost = plane.layout.conducting[spans.curve[plane.given]] & ~np.isin(owner, owner[bordering])
        strays &= (lost & plane.layout.is_capacitance) | ~outside_cell(plane, nesting)[plane.given]
        if strays.any():
            raise InputError(describe_stray(plane, nesting, domain, int(strays.argmax())))
    if not len(domain.edges):
        raise InputError("there are no curves and no material with a shape; give at least one")


def borders_domain(plane: Subdivision, domain: Overlay) -> Mask:
    """For each span of the layout's boundary curves, whether it is on an edge of the domain."""
    kept = np.zeros(len(plane.spans), bool)
    kept[domain.edges] = True
    return kept[plane.edge[plane.given]]


def describe_stray(plane: Subdivision, nesting: Nesting, domain: Overlay, span: int) -> str:
    """Say where the curve of a span lies, outside the domain, and what to do about it."""
    spans = plane.spans
    loop = plane.loop[spans.curve[span]]
    what = f"the {'slit' if loop < 0 else 'loop'} {label(spans, span)}"
    what += f" at {locate(spans, span, spans.points[span, 0])}"
    if outside_cell(plane, nesting)[span]:
        return f"{what} lies outside the domain, beyond the periodic cell; remove it"
    holder = nesting.innermost(plane.faces[[span]])[0]
    if holder < 0:
        return (
            f"{what} lies outside the domain, with no loop around it{_gap(plane)}. "
            "Remove it, or close it if it is meant to be a loop"
        )
    around = label(spans, int(np.searchsorted(spans.curve, holder)))
    if domain.exterior:
        return (
            f"{what} lies inside the loop {around}, outside the domain of an exterior problem; "
            'remove it, or use domain="interior"'
        )
    if plane.layout.is_capacitance and loop >= 0:
        return (
            f"the insulator {around} shuts other curves off: {what} lies outside the domain; "
            "treat those on their own"
        )
    return (
        f"{what} lies outside the domain, in the hole {around}{_gap(plane)}. "
        "Remove it, or close it if it is meant to be a loop"
    )


def loose_ends(plane: Subdivision) -> tuple[Indices, Points]:
    """The span and the point of each finite end of a boundary curve that meets no other."""
    vertices = plane.spans.vertices[plane.given]
    alone = np.bincount(vertices.ravel())[vertices] == 1
    if plane.layout.axisymmetric:
        alone &= plane.spans.points[plane.given][:, [0, -1]].real != 0
    span, end = np.nonzero(alone & ~plane.far[plane.given])
    return span, plane.spans.points[span, -end]


def describe_gap(plane: Subdivision, span: Indices, z: Points) -> str:
    """Name the gap between two points z (2,) of the spans `span` (2,)."""
    a, b = (locate(plane.spans, span[k], z[k]) for k in (0, 1))
    where = f"at {a}" if a == b else f"between {a} and {b}"
    return f"a gap of {abs(z[1] - z[0]):.3g} {where}, on {label(plane.spans, *span)}"


def describe_missed_axis(plane: Subdivision, span: int, z: complex) -> str:
    """Say by how much the loose end z of a span misses the axis."""
    where = locate(plane.spans, span, z)
    return f"the end of {label(plane.spans, span)} at {where} misses the axis by {z.real:.3g}"


def _gap(plane: Subdivision) -> str:
    """A clause on the nearest pair of loose ends, or on why else open curves may close no loop."""
    from scipy.spatial import KDTree

    span, z = loose_ends(plane)
    to_axis = z.real.min(initial=np.inf) if plane.layout.axisymmetric else np.inf
    if len(z) >= 2:
        xy = np.column_stack([z.real, z.imag])
        distances, nearest = KDTree(xy).query(xy, k=2)
        pair = np.sort(nearest[distances[:, 1].argmin()])
        if distances[:, 1].min() < to_axis:
            return f"; the nearest loose ends leave {describe_gap(plane, span[pair], z[pair])}"
    if to_axis < np.inf:
        return f"; {describe_missed_axis(plane, span[z.real.argmin()], z[z.real.argmin()])}"
    if plane.far[plane.given].any():
        return " (infinite curves close a loop only where they run out side by side)"
    if plane.layout.sheet.all():
        return " (a sheet bounds no domain)" if len(plane.given) else ""
    return " (a curve that ends partway along another closes no loop: trim the other there)"
