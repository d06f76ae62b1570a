"""A drawing as understood: joined, cleaned and named."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...problem.materials import Material
from ..limits import check_count
from ..units import metres_in
from .naming import Names, group_conductors, merge, select, select_any
from .piece import DrawnItem, Piece
from .repair.circles import complete_circles
from .repair.clean import drop_loops, drop_short, find_doubles, lying_on
from .repair.feet import feet_of, off_axis, onto_axis
from .repair.gaps import Gap, find_gaps, place
from .repair.join import join
from .repair.network import Network, rounding
from .scale import scale_sentence, unit_taken
from .sheet import OTHER_WAY, Sheet


@dataclass(frozen=True, eq=False, repr=False)
class Drawing:
    """The result of `read_drawing`: the curves of a file, joined and named.

    Attributes:
        curves: exact curves, each named by its layer or id.
        conductors: the same curves, in a list for each conductor's name.
        dielectrics: by name, the outlines that the argument `dielectrics` asked for. They are in
            neither `curves` nor `conductors`.
        units: what one unit of the coordinates is, such as "mm" or "0.1 mm", if the file says.
        skipped: how many items of each kind were not read.
        notes: what was mended or assumed.
        outline_notes: those of the notes that `all_outlines` would change.
        gaps: open ends that nearly meet, each with `position`, `size` and `names`; widest first.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("coax.svg").write_text('''<svg xmlns="http://www.w3.org/2000/svg">
        ... <circle id="core" r="1" fill="none" stroke="black" stroke-width="0.01"/>
        ... <circle id="shield" r="2" fill="none" stroke="black" stroke-width="0.01"/>
        ... </svg>''')
        >>> drawing = ig.read_drawing("coax.svg")
        >>> list(drawing.conductors), drawing.gaps
        (['core', 'shield'], ())
        >>> print(f"{ig.capacitance(drawing).matrix[0, 0]:.6f}")  # 2π / ln 2
        9.064720
    """

    curves: tuple[Curve, ...]
    conductors: dict[str, list[Curve]]
    dielectrics: dict[str, list[Curve]]
    units: str | None
    skipped: dict[str, int]
    notes: tuple[str, ...]
    outline_notes: tuple[str, ...]
    gaps: tuple[Gap, ...]
    _path: str
    _on_screen: bool = False  # whether the units are pixels of no stated size

    def __repr__(self) -> str:
        return (
            f"<Drawing {self._path}: {len(self.curves)} curves, {len(self.conductors)} conductors>"
        )

    def plot(self, path: Any = None, **options: Any) -> Any:
        """Draw the conductors with their names, and any dielectrics.

        Args:
            path, options: as for the function `plot`. The `units` are the drawing's by default.

        Returns:
            matplotlib's figure if there is no `path`, and else None.
        """
        from ..plots import plot_shapes

        materials = [Material(own, name=name) for name, own in self.dielectrics.items()]
        return plot_shapes(self.conductors, materials, path, **{"units": self.units} | options)

    def length_unit(self, units: str | None = None) -> str:
        """Find the true length of one unit, for a result that depends on the scale.

        Args:
            units: those that the user gives, if any.

        Returns:
            A unit such as "mm" or "0.1 mm", for the argument `units` of `line`.

        Raises:
            InputError: if the file states another unit than `units`, or neither gives one. The
                pixels of an SVG file with no physical size count as none.
        """
        return unit_taken(self, units)

    def describe_scale(self, units: str | None = None) -> str:
        """Say which unit is taken, and how large the drawing then is.

        Args:
            units: as for `length_unit`.

        Returns:
            One sentence, which begins with the file's path.
        """
        return scale_sentence([self], units)

    def require_closed(self) -> None:
        """Check that no outline has a gap, which would make a solver take it for a slit.

        Raises:
            InputError: if there are `gaps`. It gives the place and the size of the widest.
        """
        if self.gaps:
            raise InputError(
                f"{self._path}: {_describe(self.gaps)}; if the opening is meant, as in a slit, "
                "set closed = false"
            )


def assemble(
    sheet: Sheet,
    path: str,
    layer: Names,
    id: Names,
    gap: float | None,
    closed: bool | None,
    dielectrics: Sequence[str] = (),
    widths: bool = False,
    axisymmetric: bool = False,
) -> Drawing:
    """Make a `Drawing` of the pieces that a reader has put on a `sheet`, from the file at `path`.

    The pieces are cleaned, joined across small gaps, merged into curves and grouped into
    conductors. The whole sheet is joined before any is selected, so that selections from one file
    meet exactly. The other arguments are those of `read_drawing`, with `gap` in the sheet's
    coordinates.
    """
    check_count(len(sheet.pieces))
    _set_aside_non_finite(sheet)
    selected = select(sheet, layer, id) if sheet.pieces or sheet.faults else set()
    outlined = {name: select_any(sheet, name) for name in dielectrics}
    insulating = set().union(*outlined.values())
    selected -= insulating
    _drop_mere_fills(sheet, selected)
    _widen(sheet, selected, widths)
    for source, message in sheet.faults:
        if source in selected | insulating:
            raise InputError(message)
    weld = rounding(sheet.pieces) if sheet.pieces else 0.0
    drawn, completed = complete_circles(sheet.pieces, weld, gap)
    if axisymmetric and drawn:
        drawn, at_axis = onto_axis(drawn, weld, gap)
        completed = [*completed, *at_axis]
        drawn = _without_axis(sheet, drawn, selected, weld)
    pieces = drop_short(drawn, weld, gap)
    short = sum(p.source in selected for p in drawn) - sum(p.source in selected for p in pieces)
    pieces, loops = drop_loops(pieces)
    if not any(piece.source in selected for piece in pieces):
        skipped = ", ".join(f"{count} {kind}" for kind, count in sheet.skipped.items())
        reason = f"skipped: {skipped}" if skipped else "all have zero length" if short else "empty"
        raise InputError(f"there are no curves to read ({reason}); draw the outlines as curves")

    whole, mended = join(pieces, weld, gap)
    pieces = [piece for piece in whole.pieces if piece.source in selected]
    net = whole
    doubles = set(range(len(pieces))) - set(whole.counted.tolist())
    if mended or len(pieces) < len(whole.pieces):
        doubles = set(find_doubles(pieces, weld))
    shared = _shared(pieces, doubles, weld)
    if doubles or len(pieces) < len(whole.pieces):
        pieces = [piece for i, piece in enumerate(pieces) if i not in doubles]
        net = Network(pieces, weld)

    if mended := [*mended, *completed]:
        size, position = max(mended, key=lambda entry: entry[0])
        widest = f"the widest {size:.3g} at {place(position, size)}"
        sheet.note(f"closed {_counted(len(mended), 'gap')}, {widest}")
    for count, kind in (
        (short, "zero-length piece"),
        (loops, "tiny loop"),
        (len(doubles) - len(shared), "duplicate piece"),
    ):
        if count:
            sheet.note(f"dropped {_counted(count, kind)}")
    feet = feet_of(whole) if axisymmetric else np.zeros(0, int)
    gaps = () if closed is False else find_gaps(whole, selected, feet)
    if closed:
        _refuse_open_ends(whole, selected, gaps, feet)

    curves, first = merge(pieces)
    sources = [pieces[i].source for i in first]
    metal = [piece for piece in whole.pieces if piece.source not in insulating]
    # A piece that two conductors share is one curve, but each keeps it: they are shorted.
    twice, again = merge(shared)
    sources += [shared[i].source for i in again]
    bodies = np.append(net.bodies()[first], np.full(len(twice), -1))
    conductors = group_conductors(curves + twice, sources, bodies, metal)
    outlines = {}
    for name, own in outlined.items():
        pieces = [piece for piece in whole.pieces if piece.source in own]
        doubles = set(find_doubles(pieces, weld))
        outlines[name] = merge([piece for i, piece in enumerate(pieces) if i not in doubles])[0]
    if sheet.units and not sheet.on_screen:
        for curve in chain(curves, twice, *outlines.values()):
            vars(curve)["_drawn_in"] = sheet.units, metres_in(sheet.units)
    return Drawing(
        curves=tuple(curves),
        conductors=conductors,
        dielectrics=outlines,
        units=sheet.units,
        skipped=dict(+sheet.skipped),
        notes=sheet.all_notes(),
        outline_notes=sheet.assumptions(only=OTHER_WAY),
        gaps=gaps,
        _path=path,
        _on_screen=sheet.on_screen,
    )


def _without_axis(
    sheet: Sheet, pieces: Sequence[Piece], selected: set[DrawnItem], weld: float
) -> list[Piece]:
    """The `pieces` less those along the axis. The `sheet` notes any `selected` item lost whole."""
    kept = off_axis(pieces)
    drawn = {piece.source for piece in pieces if piece.extent > weld}
    if lost := (selected & drawn) - {piece.source for piece in kept}:
        sheet.note(f"dropped {_counted(len(lost), 'line')} along the axis, which needs none")
    return kept


def _drop_mere_fills(sheet: Sheet, selected: set[DrawnItem]) -> None:
    """Leave out the hatches that only fill outlines that are read."""
    fills = [p for p in sheet.pieces if p.source in sheet.fills and p.source in selected]
    outlines = [p for p in sheet.pieces if p.source not in sheet.fills and p.source in selected]
    if fills and outlines and (mere := lying_on(fills, outlines)):
        sheet.skipped.update(sheet.fills[source] for source in mere)
        sheet.pieces = [piece for piece in sheet.pieces if piece.source not in mere]
        selected -= mere


def _widen(sheet: Sheet, selected: set[DrawnItem], widths: bool) -> None:
    """Put the outlines of wide strokes in place of their centre lines, or leave a note."""
    replaced, outlines = set[DrawnItem](), []
    for wide in (wide for wide in sheet.wide if wide.sources <= selected):
        if widths:
            try:
                outlines += wide.outline()
            except (ValueError, ArithmeticError) as error:
                raise InputError(f"{wide.label} cannot be widened: {error}") from None
            replaced |= wide.sources
        elif wide.matters:
            fact, flag = "has a width, and its centre line is read", "--widths (widths = true)"
            sheet.assume(wide.label, fact, "reads its outline", flag)
    if replaced:
        sheet.pieces = [piece for piece in sheet.pieces if piece.source not in replaced] + outlines
        _set_aside_non_finite(sheet)
        selected.update(piece.source for piece in outlines)
        check_count(len(sheet.pieces))


def _shared(pieces: Sequence[Piece], doubles: set[int], weld: float) -> list[Piece]:
    """The duplicates that repeat a piece of another name only."""
    shared = []
    for name in dict.fromkeys(
        pieces[i].source.name for i in sorted(doubles) if pieces[i].source.names
    ):
        own = [i for i, piece in enumerate(pieces) if piece.source.name == name]
        own.sort(key=doubles.__contains__)
        within = {own[k] for k in find_doubles([pieces[i] for i in own], weld)}
        shared += [pieces[i] for i in own if i in doubles and i not in within]
    return shared


def _set_aside_non_finite(sheet: Sheet) -> None:
    """Turn pieces with unusable coordinates into faults, before they spoil the drawing's size."""
    bad = {piece.source for piece in sheet.pieces if not np.abs(piece.z).max() < 1e100}
    for source in bad:
        message = f"a curve in {source.name or 'the drawing'!r} has a NaN or infinite coordinate"
        sheet.faults.append((source, f"{message}; delete or redraw it"))
    sheet.pieces = [piece for piece in sheet.pieces if piece.source not in bad]


def _refuse_open_ends(
    net: Network, selected: set[DrawnItem], gaps: tuple[Gap, ...], feet: Array
) -> None:
    if gaps:
        raise InputError(_describe(gaps))
    for vertex in np.setdiff1d(net.loose, feet).tolist():
        if (piece := net.piece_at(vertex)).source in selected:
            raise InputError(
                f"the outline is declared closed but has an open end at "
                f"{place(net.position[vertex], piece.extent)}; close it, or drop `closed`"
            )


def _describe(gaps: tuple[Gap, ...]) -> str:
    step = 10.0 ** (math.floor(math.log10(gaps[0].size)) - 1)
    enough = math.ceil(1.05 * gaps[0].size / step) * step
    others = f" (the widest of {len(gaps)})" if len(gaps) > 1 else ""
    return f"there is {gaps[0]}{others}. Mend the drawing, or close it with gap={enough:.3g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
