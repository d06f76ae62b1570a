"""What to add to an error whose cause may lie in how a drawing was read."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import InputError, ShortCircuitError
from ..io.drawings import Drawing

_DIELECTRIC = re.compile(
    r"(?i)substra|dielec|diëlek|dielek|prepreg|laminate|fr-?4|insul|isol|mask|oxide|ptfe|teflon"
)


def skipped_hint(drawing: Drawing) -> str:
    """A sentence on what was left out, or ""."""
    kinds = ", ".join(f"{count} {kind}" for kind, count in drawing.skipped.items())
    notes = "".join(f"; {note}" for note in drawing.outline_notes)
    return f". Skipped: {kinds}{notes}" if kinds else ""


def dielectric_notes(drawing: Drawing) -> list[str]:
    """On the conductors that are named like insulators."""
    return [
        f"{name!r} is read as metal; {_offer(name)}"
        for name in drawing.conductors
        if _DIELECTRIC.search(name)
    ]


@contextmanager
def offering_dielectrics(drawing: Drawing) -> Iterator[None]:
    """Where two conductors touch, the larger closed one may be meant as a substrate."""
    try:
        yield
    except ShortCircuitError as error:
        named = [name for name in drawing.conductors if name in error.names]
        if len(named) < 2:
            raise
        likely = max(named, key=lambda name: (bool(_DIELECTRIC.search(name)), _area(drawing, name)))
        raise InputError(f"{error}. Or, {_offer(likely)}") from None


def _area(drawing: Drawing, name: str) -> float:
    points = np.vstack([curve.control_points for curve in drawing.conductors[name]])
    return float(np.ptp(points, axis=0).prod())


def _offer(name: str) -> str:
    flag = f"--dielectric {shlex.quote(name)}=E"
    return f"if {name!r} is an insulator, give its permittivity with {flag}"
