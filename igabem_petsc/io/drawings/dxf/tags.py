"""Before ezdxf loads a file: its size, and what simple exporters leave out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from ...limits import MAX_CURVES, MAX_ELEMENTS, check_count

# ezdxf finds the data of these by a subclass marker, which the format's first versions lack.
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "HATCH": "AcDbHatch",
}
_OWN, _COMMON = (5, 330), (6, 8, 48, 60, 62, 67, 370, 420, 440)  # group codes of every entity
_RELEASE_12 = "AC1009"  # which a file with no header is taken for
_NAMES = 2, 3, 6, 8  # group codes of the names of blocks, linetypes and layers
_ESCAPE = re.compile(r"\\M\+([1-5])([0-9a-fA-F]{4})")
_ASIAN_PAGES = {"1": "cp932", "2": "cp950", "3": "cp949", "4": "johab", "5": "cp936"}
_START = rb"\n *0 *\r?\n"
_EDGES = re.compile(_START + rb"(?:LINE|ARC|CIRCLE|ELLIPSE|SPLINE|VERTEX) *\r?\n")
_ITEMS = re.compile(_START + rb"[A-Z3]")
_VERTICES = re.compile(
    _START + rb"LWPOLYLINE *\r?\n(?:[^\n]*\n[^\n]*\n){0,20}? *90 *\r?\n *(\d{1,9})"
)
_ON_PAPER = re.compile(rb"\n *67 *\r?\n *1 *\r?\n")


def check_size(data: bytes) -> None:
    """Refuse a text file with too many entities, at a small part of the cost of loading it."""
    start = re.search(rb"SECTION\s+2\s+ENTITIES", data)
    if not start or len(data) < 10 * MAX_CURVES:
        return
    span = start.end(), end if (end := data.find(b"\nENDSEC", start.end())) > 0 else len(data)
    on_paper = len(_ON_PAPER.findall(data, *span))

    def count(pattern: re.Pattern[bytes], most: int) -> int:
        return sum(1 for _ in islice(pattern.finditer(data, *span), most + on_paper + 1)) - on_paper

    edges = count(_EDGES, 2 * MAX_CURVES) - data.count(b"\nSEQEND", *span)
    check_count(edges)
    edges += sum(max(int(vertices) - 1, 1) for vertices in _VERTICES.findall(data, *span))
    check_count(edges, count(_ITEMS, MAX_ELEMENTS))


def mended(tags: Iterable[Any]) -> Iterator[Any]:
    """The tags, with the markers that an entity lacks, and \\M+nXXXX escapes in names decoded."""
    held: list[Any] = []
    version, before = _RELEASE_12, None
    for tag in tags:
        version, before = tag.value if before == "$ACADVER" else version, tag.value
        if tag.code in _NAMES and "\\M+" in tag.value:  # ezdxf would refuse such a name
            tag = type(tag)(tag.code, _ESCAPE.sub(_character, tag.value))
        if tag.code == 0 and held:
            yield from _marked(held, version == _RELEASE_12)
            held = []
        if held or (tag.code == 0 and tag.value in _SUBCLASSES):
            held.append(tag)
        else:
            yield tag
    yield from held


def _character(escape: re.Match[str]) -> str:
    return bytes.fromhex(escape[2]).decode(_ASIAN_PAGES[escape[1]], "replace")


def _marked(entity: list[Any], flat: bool) -> list[Any]:
    """In a `flat` file, ezdxf takes the attributes from the tags before the first marker."""
    head, *rest = entity
    subclass = _SUBCLASSES[head.value]
    if not flat and {"AcDbEntity", subclass} <= {tag.value for tag in rest if tag.code == 100}:
        return entity
    own, common = ([tag for tag in rest if tag.code in codes] for codes in (_OWN, _COMMON))
    data = [tag for tag in rest if tag.code not in (*_OWN, *_COMMON, 100)]
    first = own + (common + [tag for tag in data if tag.code < 1000]) * flat
    return [head, *first, type(head)(100, "AcDbEntity"), *common, type(head)(100, subclass), *data]
