"""Layers of the first mesh toward the vertices at which a given potential jumps.

There the flux is J/ωr, for a jump J in a wedge of angle ω. No element that ends at the vertex can
follow that, so the last one must be too short to count, and the residual is met on geometric layers
down to it. Under a corner map the charge is q J dt/ωt, which is the same function for every power
q. So the layers take ever higher powers as the smooth terms fade, and a few get to the *reach*,
below which a residual counts in proportion to its element's length. From there on the power is low
again, since those layers must screen the last element's error, whose field is t^-q.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil, log
from typing import NamedTuple

import numpy as np

from .._types import Reals
from ..native.compiled import HIGHEST_POWER
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import gauss
from ..system.accuracy import Accuracy
from .hp_mesh import HpMesh

_RATIO = 3.0  # of t across a layer
_BERNSTEIN_RHO = 2 + 3**0.5  # ρ of the pole at t = 0, seen from such a layer
_LOW_POWER = 3  # of the first layer, and of those within the reach; each further one doubles it
# Measured against its target, a layer's residual is about this many times J ρ^-(p+1) over the
# tolerance, and the last element's this many times J.
_LAYER_RESIDUAL = 3.0
_LAST_RESIDUAL = 2.0
_SCREENING_DEGREE = 5  # the least of a layer, with which it passes on about 1/27 of an error
_LAST_DEGREE = 3  # the least that a corner map needs, should refinement give it one
_SHORTEST = 1e-26  # of a span; one more layer is still above the least that `refinement` allows


class _Layer(NamedTuple):
    """A layer that ends at `depth` from the vertex, in lengths of the element that is cut."""

    depth: float
    power: int
    degree: int


def graded_at_jumps(hp: HpMesh, samples: Samples, domain: Domain, accuracy: Accuracy) -> HpMesh:
    """The mesh with layers at the jumps of its `samples`; `hp` itself if there are none."""
    if not accuracy.reach:  # the goal is an energy, which a jump would make infinite
        return hp
    excess = _relative_jumps(samples, domain) / accuracy.residual
    jumping = (excess > 1) & ~hp.corners.regular
    if not jumping.any():
        return hp
    # Layers must lie in one half of their span, as an element with a map does.
    at_jump = hp.mesh.span_ends[jumping]
    counts = np.ones(len(hp.mesh), int)
    counts[at_jump] += hp.mesh.power[at_jump] == 1
    mesh, halved = hp.mesh.divide(counts)
    inner = mesh.span_ends[jumping]
    mesh = replace(mesh, power=np.where(np.isin(np.arange(len(mesh)), inner), 1, mesh.power))

    lengths = np.bincount(samples.cells.span, samples.cells.size)
    reach = accuracy.reach * domain.boundary.diameter / lengths
    rows = []
    for span, end, element in zip(*jumping.nonzero(), inner, strict=True):
        width = mesh.width[element]
        layers = _layers(excess[span, end], reach[span] / width, _SHORTEST / width)
        # The first layer also holds the smooth terms that the element had its degree for.
        layers[0] = layers[0]._replace(degree=max(layers[0].degree, hp.degrees[halved[element]]))
        if end:
            rows += [(element, -layer.depth, *layer[1:]) for layer in layers]
        else:
            rows += [(element, *layer) for layer in reversed(layers)]
    element, fraction, power, degree = map(np.array, zip(*rows, strict=True))
    finer, parent = mesh.insert(element, fraction)
    layer = element + np.arange(len(rows)) + (fraction > 0)
    finer.power[layer] = power
    degrees = hp.degrees[halved][parent]
    degrees[finer.span_ends[jumping]] = _LAST_DEGREE
    degrees[layer] = np.minimum(degree, accuracy.highest_degree)
    return replace(hp, mesh=finer, degrees=degrees)


def _layers(excess: float, reach: float, shortest: float) -> list[_Layer]:
    """The layers, from the outermost in, for a jump of `excess` times the residual that is wanted.

    The `reach` and the `shortest` element are in lengths of the element that is cut.
    """
    layers: list[_Layer] = []
    depth = 1.0
    while not layers or depth > max(reach / (_LAST_RESIDUAL * excess), shortest):
        to_reach = ceil(log(depth / reach, _RATIO))
        power = max(min(_LOW_POWER * 2 ** len(layers), HIGHEST_POWER, to_reach), _LOW_POWER)
        modes = ceil(log(_LAYER_RESIDUAL * excess * min(depth / reach, 1), _BERNSTEIN_RHO))
        depth /= _RATIO**power
        layers.append(_Layer(depth, power, max(modes - 1, _SCREENING_DEGREE)))
    return layers


def _relative_jumps(samples: Samples, domain: Domain) -> Reals:
    """(S, 2) the jump of the given potential at each end of its spans, over its whole range."""
    vertices = domain.boundary.vertices
    given = domain.potential_data & ~domain.trace_unknown
    jumps = np.zeros(vertices.shape)
    if not given.any():
        return jumps
    cells = samples.cells.pieces.span_ends[given]
    rule = gauss(samples.values.shape[-1])
    doubts = np.broadcast_to(samples.error + samples.noise, samples.values.shape[:2])
    for values, doubt in zip(samples.values, doubts, strict=True):
        at_ends = (values[cells] * rule.ends.T).sum(axis=2)
        low, high = np.full((2, vertices.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(low, vertices[given], at_ends + doubt[cells])
        np.maximum.at(high, vertices[given], at_ends - doubt[cells])
        size = np.ptp(values[given[samples.cells.span]])
        if size:
            jumps[given] = np.maximum(jumps[given], (high - low)[vertices[given]] / size)
    return jumps
