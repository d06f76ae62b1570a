"""DXF files: loading by ezdxf, layers, units and block references."""

from __future__ import annotations

import io
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._types import Array
from ....errors import InputError
from ....geometry.measures import extent
from ...limits import check_count, check_nesting
from ...text import decode
from ..fills import as_bodies, runs
from ..piece import DrawnItem, Piece
from ..sheet import Sheet, Wide, cad_library
from ..strokes import Pen, stroked
from .entities import FILLS, SpacePiece, entity_pieces, is_curve, piece_count, polyline_widths
from .tags import check_size, mended

# By the value of $INSUNITS.
_UNITS = (
    *(None, "in", "ft", "mi", "mm", "cm", "m", "km", "µin", "mil", "yd", "0.1 nm", "nm", "µm"),
    *("dm", "10 m", "100 m", "1e9 m", "149597870700 m", "9.4607304725808e15 m"),
    "3.08567758149137e16 m",  # a parsec
    *(f"1.000002000004 {unit}" for unit in ("ft", "in", "yd", "mi")),  # of the US survey
)
# Chain lines mark axes and other positions, and hidden lines what lies behind the section.
_CONSTRUCTION = re.compile(
    r"CENTER|CENTRE|PHANTOM|DASHDOT|DIVIDE|BORDER|HIDDEN|CONSTRUCT|MITTE|ACAD_ISO(0[45689]|1[0-5])"
)


def read_dxf(data: bytes, name: str, encoding: str | None, all_outlines: bool) -> Sheet:
    document, guessed = _load(data, name, encoding)
    reader = _DxfReader(document, all_outlines)
    reader.count(document.modelspace(), ())
    reader.read(document.modelspace(), np.eye(4), "0", (), "")
    sheet = reader.sheet
    for layout in document.layouts:
        if layout.is_any_paperspace and len(layout):
            sheet.skipped["in paper space"] += len(layout)
    if sheet.pieces and np.ptp(reader.heights) > 1e-6 * max(p.extent for p in sheet.pieces):
        sheet.note("curves lie at different heights z; they are read as seen from above")
    if guessed:
        sheet.note_guessed_names()
    return sheet


def _load(data: bytes, name: str, encoding: str | None) -> tuple[Any, bool]:
    """The document with its units, and whether its code page was a guess."""
    ezdxf = cad_library("ezdxf")
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import ascii_tags_loader, binary_tags_loader
    from ezdxf.tools.codepage import toencoding

    guessed = False
    if data.startswith(b"AutoCAD Binary DXF"):
        tags = binary_tags_loader(data, errors="replace")
    elif re.match(rb"AC1\d{3}", data):
        raise InputError("this is a DWG file; save it as DXF")
    else:
        check_size(data)
        page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data)
        declared = toencoding(page[1].decode()) if page else None
        text, guessed = decode(data, name, encoding, declared)
        # To ezdxf, "LINE " with a trailing space is an unknown entity.
        tags = ascii_tags_loader(io.StringIO("\n".join(map(str.strip, text.strip().split("\n")))))
    # Without a handler, ezdxf's remarks on what it repairs would be printed.
    if not (logger := logging.getLogger("ezdxf")).handlers:
        logger.addHandler(logging.NullHandler())
    try:
        document = Drawing.load(mended(tags))
        document.modelspace()
    except Exception as error:  # damaged files raise many kinds besides ezdxf.DXFError
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"not a valid DXF file (ezdxf {ezdxf.__version__}: {reason}); export it again"
        ) from None
    if b"$INSUNITS" not in data.replace(b"\0", b""):
        document.header["$INSUNITS"] = 0  # ezdxf supplies metres to a file without a header
    return document, guessed


class _DxfReader:
    def __init__(self, document: Any, all_outlines: bool) -> None:
        self.blocks, self._all_outlines = document.blocks, all_outlines
        units = dict(enumerate(_UNITS)).get(document.header.get("$INSUNITS", 0))
        self.sheet = Sheet(units=units)
        self.heights: list[float] = []
        self._layers = {_text(row.dxf.name).casefold(): row for row in document.layers}
        self._spellings = {key: _text(row.dxf.name) for key, row in self._layers.items()}
        self._counts: dict[str, tuple[int, int, int]] = {}
        self._pieces: dict[Any, list[SpacePiece]] = {}

    def count(self, layout: Any, path: tuple[str, ...]) -> tuple[int, int, int]:
        """Curves, items and depth of a layout once expanded; limits are checked unexpanded."""
        curves = items = depth = 0
        for entity in layout:
            items += 1
            if entity.dxftype() != "INSERT":
                curves += piece_count(entity)
            elif (block := self._block(entity)) is not None:
                if block.name in path:
                    raise InputError(f"block {block.name!r} contains itself; mend the drawing")
                check_nesting(len(path) + 1, "blocks")
                if block.name not in self._counts:
                    self._counts[block.name] = self.count(block, (*path, block.name))
                inner, copies = self._counts[block.name], math.prod(_grid(entity))
                curves, items = curves + copies * inner[0], items + copies * (inner[1] + 1)
                depth = max(depth, inner[2] + 1)
                check_nesting(depth, "blocks")
            check_count(curves, items)
        return curves, items, depth

    def read(
        self, layout: Any, matrix: Array, outer_layer: str, ids: tuple[str, ...], outer_line: str
    ) -> None:
        """Add the entities of a layout, placed by a matrix (4, 4) that acts on columns."""
        for entity in layout:
            kind = entity.dxftype()
            if kind != "INSERT" and not is_curve(entity):
                self.sheet.skipped[kind] += 1
                continue
            layer = _text(entity.dxf.layer)
            layer = self._spellings.setdefault(layer.casefold(), layer)
            if layer == "0":
                layer = outer_layer
            row = self._layers.get(layer.casefold())
            # Turning a layer off hides only what is on it; freezing it hides whole blocks.
            off = row is not None and (row.is_frozen() or (row.is_off() and kind != "INSERT"))
            if off or entity.dxf.invisible or layer.casefold() == "defpoints":
                self.sheet.skipped["hidden"] += 1
                self.sheet.hidden.add(layer)
                continue
            own_ids = (*ids, entity.dxf.handle)
            source = DrawnItem(() if layer == "0" else (layer,), layer, (layer,), own_ids)
            line = entity.dxf.linetype.upper()
            line = {"BYLAYER": row.dxf.linetype.upper() if row else "", "BYBLOCK": outer_line}.get(
                line, line
            )
            if (
                _CONSTRUCTION.search(line)
                and kind not in ("INSERT", *FILLS)
                and not self._all_outlines
            ):
                self.sheet.skip(
                    "construction line", _label(entity, layer), f"has the linetype {line}", source
                )
                continue
            try:
                if kind == "INSERT":
                    block = self._readable_block(entity)
                    for placement in _placements(entity):
                        self.read(
                            block, matrix @ placement, layer, (*own_ids, _text(block.name)), line
                        )
                else:
                    self._add(entity, matrix, source)
            except (ValueError, ArithmeticError, TypeError) as error:
                where = _label(entity, layer)
                message = f"{where} cannot be read: {error}. Mend it, or select other layers"
                self.sheet.faults.append((source, message))

    def _add(self, entity: Any, matrix: Array, source: DrawnItem) -> None:
        if entity not in self._pieces:
            self._pieces[entity] = entity_pieces(entity, self.sheet)
        placed = []
        for piece, heights, frame in self._pieces[entity]:
            whole = matrix @ frame
            z = whole[2] @ [piece.z.real, piece.z.imag, heights, np.ones(len(heights))]
            plane = piece.placed(whole[:, [0, 1, 3]], source)
            plane.z[:] += heights * complex(*whole[:2, 2])  # a tilted frame turns z into x or y
            placed.append((plane, z))
        if placed:
            z = np.concatenate([height for _, height in placed])
            size = extent(np.concatenate([piece.z for piece, _ in placed]))
            if np.ptp(z) > 1e-6 * size + 1e-12 * np.abs(z).max():
                raise InputError(
                    f"it is not parallel to the xy plane (z runs from {z.min():g} to {z.max():g})"
                )
            self.heights.append(z[0])
            pieces = [piece for piece, _ in placed]
            if entity.dxftype() in FILLS:
                pieces = as_bodies(runs(pieces), source, even_odd=True)
                self.sheet.fills.update((piece.source, entity.dxftype()) for piece in pieces)
            elif (widths := polyline_widths(entity)) is not None:
                outline = partial(_outline, self._pieces[entity], widths, matrix, source)
                self.sheet.wide.append(
                    Wide({source}, _label(entity, source.layers[0]), True, outline)
                )
            self.sheet.pieces += pieces
        elif entity.dxftype() in FILLS:  # with no boundary
            self.sheet.skipped[entity.dxftype()] += 1

    def _block(self, insert: Any) -> Any:
        return self.blocks.get(insert.dxf.name) if insert.dxf.name else None

    def _readable_block(self, insert: Any) -> Any:
        block = self._block(insert)
        if block is None:
            raise InputError(f"the file does not define its block {insert.dxf.name!r}")
        if block.block.is_xref and not len(block):
            raise InputError(f"{block.name!r} is an external reference, which must be bound")
        if insert.has_extension_dict and "ACAD_FILTER" in insert.get_extension_dict():
            self.sheet.note(f"the clipping of block {block.name!r} is ignored")
        if insert.attribs:
            self.sheet.skipped["ATTRIB"] += len(insert.attribs)
        return block


def _label(entity: Any, layer: str) -> str:
    return f"the {entity.dxftype()} with handle {entity.dxf.handle} on layer {layer!r}"


def _outline(
    centre: list[SpacePiece], widths: Any, matrix: Array, source: DrawnItem
) -> list[Piece]:
    """Of a polyline, whose corners are mitred and whose ends are cut square."""
    whole, solid = (matrix @ centre[0].frame)[:, [0, 1, 3]], replace(source, solid=True)
    return [p.placed(whole, solid) for p in stroked([own.piece for own in centre], widths, Pen())]


def _text(name: str) -> str:
    """A name with the \\U+XXXX escapes of old DXF versions decoded."""
    return re.sub(r"\\U\+(?![dD][89a-fA-F])([0-9a-fA-F]{4})", lambda m: chr(int(m[1], 16)), name)


def _grid(insert: Any) -> tuple[int, int]:
    dxf = insert.dxf
    columns = max(1, dxf.column_count) if dxf.column_spacing else 1
    return columns, max(1, dxf.row_count) if dxf.row_spacing else 1


def _placements(insert: Any) -> Iterator[Array]:
    """The matrix of each copy in a block array, whose spacing is turned but not scaled."""
    dxf, matrix = insert.dxf, np.array(list(insert.matrix44().rows())).T
    along = insert.ocs().to_wcs(type(dxf.extrusion).from_deg_angle(dxf.rotation))
    across = insert.ocs().uz.cross(along)
    for column, row in np.ndindex(_grid(insert)):
        copy = matrix.copy()
        copy[:3, 3] += (
            along * (column * dxf.column_spacing) + across * (row * dxf.row_spacing)
        ).xyz
        yield copy
