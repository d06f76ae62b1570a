"""A board's layers, and what makes a stack of them valid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ...errors import InputError

COPPER_KINDS = ("signal", "plane", "mixed")  # a mixed layer has traces, and is a plane to others
LAMINATE_KINDS = ("prepreg", "dielectric", "core")  # from the one that flows to the hardest


@dataclass(frozen=True)
class BoardLayer:
    """One layer of copper, laminate or solder mask.

    Attributes:
        name: as the file has it, such as "In1.Cu".
        kind: one of `COPPER_KINDS` or `LAMINATE_KINDS`, or "mask".
        thickness: in mm. That of a laminate does not include the copper that is pressed into it.
        permittivity, loss_tangent: None for copper, and where the file gives none.
        alias: the name that the designer gave it in KiCad, or "".
    """

    name: str
    kind: str
    thickness: float
    permittivity: float | None = None
    loss_tangent: float | None = None
    alias: str = ""

    @property
    def is_copper(self) -> bool:
        """Whether it is a layer of metal."""
        return self.kind in COPPER_KINDS

    @property
    def title(self) -> str:
        """Both of its names, for people to read."""
        return f"{self.name} ({self.alias})" if self.alias not in ("", self.name) else self.name


def checked_stack(given: Iterable[BoardLayer]) -> tuple[BoardLayer, ...]:
    """The layers without laminates of no thickness. Raises InputError if they make no board.

    An outermost mask of no thickness stays, since it has the material for one that is given later.
    """
    every = list(given)
    for layer in every:
        _check_values(layer)
    outermost = every[:1] + every[-1:]
    layers = tuple(x for x in every if x.thickness or (x.kind == "mask" and x in outermost))
    names = Counter(layer.name.casefold() for layer in layers if layer.is_copper)
    if names.total() < 2:
        raise InputError("a board needs two layers of copper or more: for traces, and a plane")
    for layer in layers:
        if layer.is_copper and names[layer.name.casefold()] > 1:
            raise InputError(f"two layers of copper are called {layer.name}; rename one")
    for upper, lower in pairwise(layers):
        if upper.is_copper and lower.is_copper:
            raise InputError(
                f"nothing lies between {upper.title} and {lower.title}; add a core or a prepreg "
                "with a thickness above 0"
            )
    if inner := [layer for layer in layers[1:-1] if layer.kind == "mask"]:
        raise InputError(
            f"the mask {inner[0].title} is inside the board; list the layers from top to bottom, "
            "with a mask only as the first and the last"
        )
    return layers


def _check_values(layer: BoardLayer) -> None:
    if layer.thickness < 0 or (layer.is_copper and not layer.thickness):
        raise InputError(f"the thickness of {layer.title} must be above 0, not {layer.thickness:g}")
    if layer.thickness and layer.permittivity is not None and layer.permittivity < 1:
        raise InputError(
            f"the permittivity of {layer.title} is {layer.permittivity:g}; give the relative one, "
            "which is 1 or more, and about 4.3 for FR-4"
        )
    if not 0 <= (layer.loss_tangent or 0) < 1:
        raise InputError(
            f"the loss tangent of {layer.title} is {layer.loss_tangent:g}; it must be from 0 to "
            "below 1, as in 0.02"
        )
