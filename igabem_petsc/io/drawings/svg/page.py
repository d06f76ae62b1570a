"""The page of an SVG file, whose width, height and view box say what a user unit is."""

from __future__ import annotations

import numpy as np

from ...._types import Array
from ..sheet import Sheet
from . import values
from .shapes import SHAPES, Size
from .xml_tree import Node

_GEOMETRY = ("r", "rx", "ry", "width", "height", "x", "y", "cx", "cy", "x1", "y1", "x2", "y2")
_ROUNDING = 5e-7  # relative; the rounding of a view box that is meant to equal the page
_NOTICEABLE = 1e-3  # relative; a smaller scaling of lengths on paper deserves no note


def read_page(root: Node, nodes: list[Node], sheet: Sheet) -> tuple[Array, Size]:
    """Set the sheet's units. Return the map that turns y upward, and the page in user units.

    A user unit is the page's size over the view box's. With no view box it is a pixel, whatever the
    page's size; with no size it is unknown. `nodes` are all the elements below the `root`.
    """
    matrix, box = np.diag([1.0, -1.0, 1.0]), values.view_box(root)
    written = [root.attributes.get(key, "") for key in ("width", "height")]
    sides = [values.split_length(text) for text in written]
    known = [side if side and side[1] in values.PIXELS and side[0] > 0 else None for side in sides]
    width, height = (side[0] * values.PIXELS[side[1]] if side else None for side in known)
    on_paper = [side[1] for side in known if side and side[1] not in ("", "px")]
    measured = _measured_shape(nodes)
    sheet.on_screen = not (on_paper or measured)
    if box is None:
        sheet.units = "px"
        return matrix, (width, height) if width and height else (None, None)

    pixels = None  # in a user unit
    if width and height:
        fit = values.viewport(root, box, width, height)
        pixels = fit[0, 0]
        matrix[1, 1] *= fit[1, 1] / pixels  # preserveAspectRatio="none" changes shapes
    elif width or height:
        pixels = width / box[2] if width else (height or 0) / box[3]
    if measured and not on_paper:  # the page only says how large a screen shows it
        sheet.units = "px"
    elif pixels:
        unit = on_paper[0] if on_paper else "px"
        amount = pixels / values.PIXELS[unit]
        sheet.units = unit if abs(amount - 1) < _ROUNDING else f"{amount:.14g} {unit}"
        if measured and abs(pixels - 1) > _NOTICEABLE:
            sheet.note(
                f"{measured} is scaled by the viewBox, as in a viewer, to {pixels:.4g} times that "
                "length; if that is not meant, write the shapes in user units"
            )
    return matrix, (box[2], box[3])


def _measured_shape(nodes: list[Node]) -> str | None:
    """The first attribute that gives a shape a length on paper, which makes a pixel 1/96 inch."""
    for node in nodes:
        for key in _GEOMETRY if node.tag in SHAPES else ():
            if key in node.attributes and values.is_physical(node.attributes[key]):
                return f'line {node.line}: {key}="{node.attributes[key]}"'
    return None
