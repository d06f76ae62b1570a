"""Select pieces by layer or id, merge them into curves, and group those into conductors."""

from __future__ import annotations

import difflib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...validation import as_list
from .piece import DrawnItem, Piece, xy
from .sheet import OTHER_WAY, Sheet

Names = str | Iterable[str] | None


def select(sheet: Sheet, layer: Names, id: Names) -> set[DrawnItem]:
    """The sources on any of the given layers that have any of the given ids."""
    sources = {piece.source for piece in sheet.pieces} | {source for source, _ in sheet.faults}
    chosen = set(sources)
    for kind, wanted in (("layer", layer), ("id", id)):
        if wanted is None:
            continue
        names = as_list(wanted)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(
                f"{kind} must be a name in quotes or a list of them; got {wanted!r:.80}"
            )
        keys = {source: source.layers if kind == "layer" else source.ids for source in sources}
        known = sorted({key for own in keys.values() for key in own})
        matched = {key for name in names for key in _matches(name, known, kind, sheet)}
        chosen &= {source for source in sources if matched.intersection(keys[source])}
    if sources and not chosen:
        raise InputError(f"nothing with id {id!r} is on layer {layer!r}; give only one of the two")
    return chosen


def select_any(sheet: Sheet, name: str) -> set[DrawnItem]:
    """The sources that have this layer or this id."""
    keys = {p.source: (*p.source.layers, *p.source.ids) for p in sheet.pieces}
    known = sorted({key for own in keys.values() for key in own})
    matched = set(_matches(name, known, "name", sheet))
    return {source for source, own in keys.items() if matched.intersection(own)}


def _matches(name: str, known: list[str], kind: str, sheet: Sheet) -> list[str]:
    if name in known:
        return [name]
    folded = name.strip().casefold()
    if matches := [key for key in known if key.strip().casefold() == folded]:
        return matches
    if folded in {key.casefold() for key in sheet.hidden}:
        raise InputError(
            f"{kind} {name!r} is hidden, off or frozen; make it visible and save again"
        )
    if reason := {key.casefold(): why for key, why in sheet.left_out.items()}.get(folded):
        raise InputError(f"{kind} {name!r} {reason}; read it with {OTHER_WAY}")
    if not known:
        raise InputError(f"the curves of this file have no {kind}s; leave out {kind} = {name!r}")
    spelling = {key.casefold(): key for key in known}
    close = difflib.get_close_matches(folded, spelling, n=1, cutoff=0.5)
    hint = f" Did you mean {spelling[close[0]]!r}?" if close else ""
    listed = ", ".join(map(repr, known[:30])) + (", ..." if len(known) > 30 else "")
    raise InputError(f"no curve has the {kind} {name!r}.{hint} The {kind}s with curves: {listed}")


def merge(pieces: Sequence[Piece]) -> tuple[list[Curve], list[int]]:
    """Consecutive pieces of one entity and degree as one curve, and each curve's first piece."""
    runs: list[list[Piece]] = []
    first = []
    passed: set[complex] = set()
    for i, piece in enumerate(pieces):
        # A curve stops where it would return to one of its vertices, unless to close.
        closes = bool(runs) and piece.ends[1] == runs[-1][0].ends[0]
        returns = piece.ends[0] in passed or (piece.ends[1] in passed and not closes)
        if not runs or returns or not _continues(pieces[i - 1], piece):
            passed = set()
            runs.append([])
            first.append(i)
        runs[-1].append(piece)
        passed.add(piece.ends[0])
    return [_concatenated(run) for run in runs], first


def _continues(before: Piece, piece: Piece) -> bool:
    same = before.source is piece.source and before.degree == piece.degree
    return same and not (before.closed or piece.closed) and before.ends[1] == piece.ends[0]


def _concatenated(run: list[Piece]) -> Curve:
    head = run[0]
    knots, z, weights = [head.knots], [head.z], [head.weights]
    if len(run) > 1:
        # Each piece gets a parameter range like its length, so that the speed varies little.
        knots, reached = [np.zeros(head.degree + 1)], 0.0
        for piece in run:
            t = piece.knots[piece.degree + 1 : -1] - piece.knots[0]
            knots.append(reached + t / t[-1] * np.abs(np.diff(piece.z)).sum())
            reached = knots[-1][-1]
        knots.append(np.array([reached]))
        for piece in run[1:]:
            z.append(piece.z[1:])
            weights.append(piece.weights[1:] * (weights[-1][-1] / piece.weights[0]))
    closed = head.closed or head.ends[0] == run[-1].ends[1]
    arrays = np.concatenate(knots), xy(np.concatenate(z)), np.concatenate(weights)
    return Curve(head.degree, *arrays, closed=closed, name=head.source.name)


def group_conductors(
    curves: Sequence[Curve], sources: Sequence[DrawnItem], bodies: Array, whole: Sequence[Piece]
) -> dict[str, list[Curve]]:
    """Curves by conductor: one for each telling name, else one for each connected body."""
    # A name that covers the whole drawing tells no conductor from another.
    common = set.intersection(*(set(names) for names in {piece.source.names for piece in whole}))
    groups: dict[str | int, list[Curve]] = defaultdict(list)
    for curve, source, body in zip(curves, sources, bodies.tolist(), strict=True):
        telling = [name for name in source.names if name not in common]
        groups[telling[-1] if telling else body].append(curve)

    stems = {key: _stem(group) for key, group in groups.items() if isinstance(key, int)}
    uses = Counter(stems.values())
    numbers = {stem: count(1) for stem in uses}
    conductors: dict[str, list[Curve]] = {}
    for key, group in groups.items():
        name = key if isinstance(key, str) else stems[key]
        if isinstance(key, int) and (name == "conductor" or uses[name] > 1 or name in groups):
            numbered = (f"{stems[key]} {number}" for number in numbers[name])
            name = next(text for text in numbered if text not in groups and text not in uses)
        conductors[name] = group
    return conductors


def _stem(curves: list[Curve]) -> str:
    name = curves[0].name
    shared = all(curve.name == name for curve in curves)
    return name if name and name != "0" and shared else "conductor"
