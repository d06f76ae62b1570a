"""Readers of CAD drawings and point lists."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import FileError, InputError
from ...validation import as_flag, as_number
from ..text import decode, read_bytes
from ..units import split_unit, unit_name
from .drawing import Drawing, assemble
from .naming import Names
from .scale import gap_width, restate_units

__all__ = ["Drawing", "read_drawing"]

_POINT_LISTS = (".csv", ".tsv", ".txt", ".xy", ".dat")


def read_drawing(
    path: str | os.PathLike[str],
    *,
    layer: Names = None,
    id: Names = None,
    gap: float | str | None = None,
    closed: bool | None = None,
    smooth: bool | None = None,
    encoding: str | None = None,
    dielectrics: Names = None,
    widths: bool = False,
    all_outlines: bool = False,
    drawing_units: str | None = None,
    axisymmetric: bool = False,
) -> Drawing:
    """Read the curves of a DXF, SVG, CSV or airfoil .dat file, exactly, and join them.

    Args:
        path: of the file. Its suffix gives the format: .dxf, .svg, or for a list of points .csv,
            .tsv, .txt, .xy or .dat.
        layer: read only this DXF layer or SVG group; a name or a list, in any letter case.
        id: likewise, an SVG id, or a DXF block name or handle.
        gap: close gaps up to this width, in the drawing's units or with its own, such as "10um". By
            default only gaps that are tiny beside what they join are closed.
        closed: True closes a point list, and refuses open ends in a drawing. False declares that
            openings are meant, so none is reported as a gap.
        smooth: for a point list, a spline through the points instead of straight edges. The default
            is True for an airfoil only.
        encoding: the file's code page, if it is neither Unicode nor declared in the file.
        dielectrics: layers or ids that outline materials, and so are no conductors.
        widths: read the outlines of wide strokes and polylines, in place of their centre lines.
        all_outlines: read each outline as it is written, whatever its paint or its linetype.
        drawing_units: what one unit of the coordinates is, such as "mm", whatever the file says.
        axisymmetric: whether it is the section of a body of revolution. The axis x = 0 then closes
            the outlines that end on it, or within a gap of it.

    Returns:
        The `Drawing`.

    Example:
        >>> np.savetxt("square.csv", [(0, 0), (1, 0), (1, 1), (0, 1)], delimiter=",")
        >>> square = ig.read_drawing("square.csv", closed=True)
        >>> print(f"{ig.logarithmic_capacity(square.curves):.6f}")  # Γ(1/4)² / (4 π^(3/2))
        0.590170
    """
    from .dxf.reader import read_dxf
    from .points.reader import read_points
    from .svg.reader import read_svg

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a drawing is read from the path of a file; got {path!r:.80}")
    if gap is not None:
        gap = gap if isinstance(gap, str) else as_number(gap, "gap")
        if (width := split_unit(gap, "gap")[0]) < 0:
            raise InputError(f"gap must be zero or positive; got {width:g}")
    closed = None if closed is None else as_flag(closed, "closed")
    smooth = None if smooth is None else as_flag(smooth, "smooth")
    widths, all_outlines = (
        as_flag(widths, "widths"),
        as_flag(all_outlines, "all_outlines"),
    )
    axisymmetric = as_flag(axisymmetric, "axisymmetric")
    drawing_units = None if drawing_units is None else unit_name(drawing_units)
    data, name, suffix = read_bytes(path), os.fspath(path), Path(path).suffix.lower()
    if suffix not in (".dxf", ".svg", *_POINT_LISTS):
        raise InputError(
            f"{name}: cannot read {suffix or 'a file without a suffix'}; save or rename the "
            f"drawing as .dxf or .svg, or a point list as {', '.join(_POINT_LISTS)}"
        )
    if suffix not in _POINT_LISTS and not data.strip():
        raise FileError(f"{name} is empty; save or export the drawing again")
    gap_for = partial(gap_width, gap, drawing_units)
    if smooth and suffix not in _POINT_LISTS:
        raise InputError(f"{name}: `smooth` is for point lists; a drawing is read as it is drawn")
    try:
        # Overflow becomes a coordinate that is not finite, which is refused by name.
        with np.errstate(over="ignore", invalid="ignore"):
            if suffix in _POINT_LISTS:
                text = decode(data, name, encoding)[0]
                sheet = read_points(text, Path(path), gap_for, closed, smooth)
            else:
                sheet = (read_dxf if suffix == ".dxf" else read_svg)(
                    data, name, encoding, all_outlines
                )
        if drawing_units:
            restate_units(sheet, drawing_units)
        outlined = (
            [dielectrics] if isinstance(dielectrics, str) else list(map(str, dielectrics or ()))
        )
        options = gap_for(sheet), closed, outlined, widths, axisymmetric
        return assemble(sheet, name, layer, id, *options)
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{name}: {error}") from None
