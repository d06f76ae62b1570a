"""SVG path data as exact pieces. svgelements parses it; the geometry is built here.

Its own segments would cost digits: its arcs find their angles by arc cosines, and deform
under a skew.
"""

from __future__ import annotations

import cmath
import math
import re
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError
from ....geometry.measures import extent
from ...limits import check_count
from ..piece import DrawnItem, Piece, bezier, chord_arc
from ..repair.links import LOOP
from ..sheet import Sheet, cad_library


class _Point(NamedTuple):
    x: float
    y: float


def path_pieces(data: str, sheet: Sheet) -> list[Piece]:
    data = re.sub(r"(?<![0-9.])([0-9]+)\.(?![0-9])", r"\1.0", data.strip())  # "1." is valid
    if data in ("", "none"):
        return []
    lexer, pen = cad_library("svgelements").SVGLexicalParser(), _PathBuilder(sheet)
    try:
        if data[0] in "Mm":
            lexer.parse(pen, data)
        # The parser stops without a word at a character that it does not know.
        complete = lexer.pos == len(data)
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError):
        complete = False
    if not complete:
        place = data[max(0, lexer.pos - 15) : lexer.pos + 15]
        raise InputError(f"its path data are not valid near {place!r}")
    return pen.pieces


def ellipse_arc(
    start: complex, end: complex, rx: float, ry: float, angle: float, large: bool, positive: bool
) -> Piece:
    """An arc in SVG's terms: the image of a circular arc from 0 to `chord`."""
    if not (rx and ry) or start == end:
        return bezier(start, end)
    turn = cmath.rect(1, math.radians(angle))
    local = (end - start) / turn
    chord = complex(local.real / abs(rx), local.imag / abs(ry))
    # Radii that are too small grow to give a half turn. So do those that rounding makes too
    # large, since the arc sine would magnify the rounding to its square root.
    slack = 8 * np.finfo(float).eps * (1 + max(abs(start), abs(end)) / abs(end - start))
    sine = abs(chord) / 2  # of half the smaller arc's angle
    bulge = 1.0 if sine > max(1 - slack, 0.5) else math.tan(math.asin(sine) / 2)
    bulge = (1 / bulge if large else bulge) * (1 if positive else -1)
    columns = np.array([abs(rx) * turn, 1j * abs(ry) * turn, start])
    piece = chord_arc(0, chord, bulge).placed(np.array([columns.real, columns.imag]), DrawnItem())
    piece.z[-1] = end
    return piece


class _PathBuilder:
    """Receives the commands of svgelements' parser, which has made points absolute."""

    def __init__(self, sheet: Sheet) -> None:
        self.pieces: list[Piece] = []
        self._sheet = sheet
        self._here = self._origin = 0j
        self._first = 0  # the first piece of the subpath
        self._handle = (0, 0j)  # the degree and last inner control point of the last command

    @property
    def current_point(self) -> _Point:
        return _Point(self._here.real, self._here.imag)

    def start(self) -> None:
        """Part of the parser's protocol, as is `end`."""

    end = start

    def move(self, point: Any, relative: bool) -> None:
        self._here = self._origin = complex(*point)
        self._first, self._handle = len(self.pieces), (0, 0j)

    def line(self, *points: Any, relative: bool = False) -> None:
        z = [self._here, *map(self._complex, points)]
        self.pieces.append(bezier(*z))
        check_count(len(self.pieces))
        self._here, self._handle = z[-1], (len(points), z[-2])

    quad = cubic = line

    def smooth_quad(self, *points: Any, relative: bool) -> None:
        degree, handle = self._handle
        mirrored = 2 * self._here - handle if degree == len(points) + 1 else self._here
        self.line((mirrored.real, mirrored.imag), *points)

    smooth_cubic = smooth_quad

    def horizontal(self, x: float, relative: bool) -> None:
        self.line((x + relative * self._here.real, self._here.imag))

    def vertical(self, y: float, relative: bool) -> None:
        self.line((self._here.real, y + relative * self._here.imag))

    def arc(self, *arguments: Any, relative: bool) -> None:
        end = self._complex(arguments[5])
        if end == self._here and arguments[3] and all(arguments[:2]):
            self._sheet.note(
                "an arc that ends exactly where it starts has no centre, and is dropped as in a "
                "viewer; if a circle is meant, draw it as <circle> or as two arcs"
            )
        self.pieces.append(ellipse_arc(self._here, end, *arguments[:5]))
        self._here, self._handle = end, (0, 0j)

    def closed(self, relative: bool) -> None:
        subpath, step = self.pieces[self._first :], self._origin - self._here
        if step and subpath and _is_rounding(step, subpath):
            self.pieces[-1] = subpath[-1].with_ends(subpath[-1].ends[0], self._origin)
            if abs(step) > 1e-11 * subpath[-1].extent:
                self._sheet.note("closed paths whose last point misses their first by rounding")
        elif step:
            self.line("z")
        self.move((self._origin.real, self._origin.imag), relative)

    def _complex(self, point: Any) -> complex:
        return self._origin if point in ("z", "Z") else complex(*point)


def _is_rounding(step: complex, subpath: list[Piece]) -> bool:
    """Whether the edge that Z would draw is an error of rounded coordinates, not a feature."""
    last, first = subpath[-1], subpath[0]
    size = extent(np.concatenate([piece.z for piece in subpath]))
    if abs(step) <= 1e-12 * size:
        return True
    if abs(step) > min(LOOP * size, 0.01 * last.extent, 0.01 * first.extent):
        return False
    arriving, leaving = last.outward(1), -first.outward(0)
    if (leaving / arriving).real < -0.9:  # the end face of a thin film
        return False
    turn = max(abs(cmath.phase(step / arriving)), abs(cmath.phase(leaving / step)))
    # Between lines, a step or a chamfer may be meant; after a curve, only a smooth continuation.
    return turn > math.radians(95 if last.degree == 1 else 1)
