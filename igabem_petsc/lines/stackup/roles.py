"""Which layers of copper have traces, and which are the planes of each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...errors import InputError
from ...io.boards.layers import BoardLayer


def reference_planes(
    layers: Sequence[BoardLayer], planes: Sequence[str], signals: Sequence[str]
) -> tuple[dict[int, set[int]], bool]:
    """By the index of each signal layer, those of the layers that are planes to it.

    The names of `planes` replace the board's own marks, and those of `signals` choose the layers
    with traces. The second result tells whether nothing marks a plane, so that each layer's
    neighbours are taken. A mixed outer layer is no such mark: it only has ground poured on it.
    """
    copper = [k for k, layer in enumerate(layers) if layer.is_copper]
    solid = {k for k in copper if layers[k].kind == "plane"}
    mixed = {k for k in copper if layers[k].kind == "mixed"}
    if planes:
        solid = _named(layers, planes, "planes")
        mixed = set()
    unmarked = not solid and mixed.isdisjoint(copper[1:-1])
    references = set(copper) if unmarked else solid | mixed
    traced = _named(layers, signals, "layers") if signals else set(copper) - solid
    if not traced:
        raise InputError(
            "every layer of copper is a plane; name fewer with --planes, or those that also have "
            "traces with --layers"
        )
    if len(references) == 1 and not signals:
        traced -= references  # a mixed layer that is the only plane
    if alone := [k for k in traced if references == {k}]:
        raise InputError(
            f"{layers[alone[0]].title} is the only plane, so its own traces have none; name "
            "another with --planes"
        )
    return {k: references - {k} for k in sorted(traced)}, unmarked


def _named(layers: Sequence[BoardLayer], names: Iterable[str], what: str) -> set[int]:
    """The indices of the copper with these names, in any case, with or without KiCad's .Cu."""
    copper = {k: layer for k, layer in enumerate(layers) if layer.is_copper}

    def matches(name: str) -> set[int]:
        word = name.strip().casefold()
        exact = {k for k, layer in copper.items() if layer.name.casefold() == word}
        return exact or {
            k
            for k, layer in copper.items()
            for known in filter(None, (layer.name.casefold(), layer.alias.casefold()))
            if known in (word, f"{word}.cu")
        }

    found: set[int] = set()
    for given in names:
        for name in [given] if matches(given) else given.strip(", ").split(","):
            if not matches(name):
                titles = ", ".join(layer.title for layer in copper.values())
                raise InputError(
                    f"{what}: no layer of copper is called {name.strip()!r}; choose from {titles}"
                )
            found |= matches(name)
    return found
