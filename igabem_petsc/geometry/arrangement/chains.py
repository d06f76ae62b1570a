"""Order edges along chains.

Edges that follow each other on one curve form a *stretch*. Stretch e is run forwards by dart 2e and
backwards by dart 2e + 1, so `d ^ 1` reverses dart d.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._arrays import ragged
from ..._types import Array, Indices, Mask
from ..noding.spans import Spans


def trace_chains(nodes: Indices, key: Indices) -> tuple[Indices, Mask, Indices]:
    """Link E edges into the longest chains through the nodes at which just two of one key meet.

    Chains come in the order of their lowest edges, and run in the direction of those. A closed
    chain starts with its lowest edge.

    Args:
        nodes: (E, 2) at the start and the end of each edge.
        key: (E,) a chain ends where this changes.

    Returns:
        The edges in their new order (E,), whether each of those is reversed, and its chain.
    """
    passable = np.bincount(nodes.ravel()) == 2
    follows = (nodes[1:, 0] == nodes[:-1, 1]) & passable[nodes[1:, 0]] & (key[1:] == key[:-1])
    first = np.flatnonzero(np.concatenate([[True], ~follows]))
    last = np.concatenate([first[1:], [len(nodes)]]) - 1

    tail = np.array([nodes[first, 0], nodes[last, 1]]).ravel("F")
    darts = np.flatnonzero(passable[tail] & (tail[::2] != tail[1::2]).repeat(2))
    if not len(darts):  # each stretch is a chain
        return np.arange(len(nodes)), np.zeros(len(nodes), bool), ragged(last + 1 - first)[0]
    pairs = darts[np.argsort(tail[darts], kind="stable")].reshape(-1, 2)
    pairs = pairs[key[first[pairs[:, 0] // 2]] == key[first[pairs[:, 1] // 2]]]
    following = np.full(len(tail), -1)
    following[pairs ^ 1] = pairs[:, ::-1]
    paths = list(_paths(following.tolist()))

    stretch, backwards = np.divmod([dart for path in paths for dart in path], 2)
    chain = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    row, step = ragged((last + 1 - first)[stretch])
    order = np.where(backwards[row], last[stretch[row]] - step, first[stretch[row]] + step)
    return order, backwards[row] > 0, chain[row]


def trace_outlines(spans: Spans, loop: Indices) -> tuple[Spans, Indices, Mask]:
    """Chain spans as the user drew them: loops run on through junctions, and slits end there.

    Args:
        spans: in any order and direction, each place once.
        loop: (S,) the loop that each belongs to, or -1 for a slit. Where only parts of loops are
            left, as in a union, they join each other.

    Returns:
        The spans along the chains, which span each of those was, and whether it was reversed.
    """
    along_curves = np.lexsort((spans.parameters.min(axis=1), spans.curve))
    against = (spans.parameters[:, 1] < spans.parameters[:, 0])[along_curves]
    vertices = rearranged(spans, along_curves, against, spans.chain).vertices
    loop = np.broadcast_to(loop[along_curves, None], vertices.shape)

    # At a junction, each loop that passes has a node of its own, and so has each end of a slit.
    _, visit, visits = np.unique(
        (vertices * (loop.max() + 2) + loop + 1).ravel(), return_inverse=True, return_counts=True
    )
    visit = visit.reshape(-1, 2)
    count = vertices.max() + 1
    nodes = np.where((loop >= 0) & (visits[visit] == 2), count + visit, vertices)
    tips = (loop < 0) & (np.bincount(vertices.ravel())[vertices] > 2)
    nodes[tips] = count + len(visits) + np.arange(tips.sum())
    order, backwards, chain = trace_chains(nodes, np.minimum(loop[:, 0], 0))

    backwards ^= against[order]
    traced = rearranged(spans, along_curves[order], backwards, chain)
    smoothness = np.full(count, -1)
    smoothness[spans.vertices[:, 0]] = spans.continuity
    traced = replace(traced, continuity=smoothness[traced.vertices[:, 0]])
    return traced, along_curves[order], backwards


def rearranged(spans: Spans, order: Indices, backwards: Mask, chain: Indices) -> Spans:
    """The spans in that order, with some reversed. `continuity` is not adapted to a reversal."""

    def taken(array: Array) -> Array:
        rows = array[order]
        rows[backwards] = rows[backwards, ::-1]
        return rows

    return Spans(
        points=taken(spans.points),
        weights=taken(spans.weights),
        vertices=taken(spans.vertices),
        continuity=spans.continuity[order],
        curve=spans.curve[order],
        parameters=taken(spans.parameters),
        chain=chain,
        names=spans.names,
    )


def _paths(following: list[int]) -> Iterator[list[int]]:
    """The longest paths of darts, given the dart that follows each, or -1."""
    seen: set[int] = set()

    def onwards(dart: int) -> Iterator[int]:
        while (dart := following[dart]) >= 0 and dart // 2 not in seen:
            seen.add(dart // 2)
            yield dart

    for stretch in range(len(following) // 2):
        if stretch not in seen:
            seen.add(stretch)
            ahead = list(onwards(2 * stretch))
            behind = list(onwards(2 * stretch + 1))
            yield [dart ^ 1 for dart in reversed(behind)] + [2 * stretch] + ahead
