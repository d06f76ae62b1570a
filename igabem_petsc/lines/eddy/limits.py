"""The two limits of a section's field: at DC, and far away along infinite conductors."""

from __future__ import annotations

import numpy as np

from ..._arrays import distinct
from ..._types import Mask, Reals
from ...constants import MU_0
from ...quadrature.gauss import gauss
from .media import Media
from .mesh import resolved_mesh
from .regions import AIR
from .section import NONE, MetalSection

_DC_LIMIT = 1e-10  # |κ|² length² at which R and L differ from their limits by less than that
_REMOTE = 1e30  # sizes, at which a layer's end can be told from a half-space's
_LENGTH_NODES = 10  # give a resolved element's length to rounding


def conductances(section: MetalSection, metres: float) -> tuple[Reals, Mask]:
    """For each conductor, σ times its area in S m, and whether any of it has no resistance.

    The first is inf if it has none, or if it is infinitely large.
    """
    mesh, rule = resolved_mesh(section), gauss(_LENGTH_NODES)
    lengths = np.bincount(mesh.edge, np.abs(mesh.arcs.tangents(rule.nodes)) @ rule.weights)
    lengths[section.far.any(axis=1)] = np.inf
    areas = section.areas * metres**2
    areas[np.isin(np.arange(len(areas)), section.faces[section.frame])] = np.inf
    count = section.conductor.max() + 1
    conductance, ideal = np.zeros(count), np.zeros(count, bool)
    parts = distinct(np.concatenate([section.beside.ravel(), section.face_part, section.sheet]) + 1)
    for part in parts[parts > 0] - 1:
        metal = section.metals[part]
        area = areas[section.face_part == part].sum()
        area += (lengths[section.sheet == part] * metres * (metal.thickness or np.inf)).sum()
        conductance[section.conductor[part]] += (
            metal.conductivity * area if metal.resistive else np.inf
        )
        ideal[section.conductor[part]] |= not metal.resistive
    return conductance, ideal


def dc_limit_frequency(section: MetalSection, length: float) -> float:
    """A frequency so low that metal within a `length` in metres has the currents of DC."""
    rates = [m.kappa2(1.0).imag for m in section.metals if not m.perfect]
    fastest = max(rates, default=0.0) or MU_0
    return _DC_LIMIT / (fastest * length**2)


def spread(section: MetalSection, media: Media) -> float:
    """The distance over which the return current spreads in infinite metal, or 0 if there is none.

    For a surface admittance Y it is about 1/|Y|: the skin depth in a half-space, and Pearl's length
    1/|κ|²t in a thin layer.
    """
    remote = section.cut_off_at(_REMOTE * section.size)
    layers = {(part, media.thickness[part]) for part in section.sheet[section.far.any(axis=1)]}
    for face in set(section.faces[section.frame].ravel().tolist()) - {NONE}:
        if section.face_part[face] != AIR:
            ends = section.frame & (section.faces == face).any(axis=1)
            layers.add((section.face_part[face], remote.lengths[ends].min()))
    spreads = [1 / media.admittance(part, thickness) for part, thickness in layers if part != NONE]
    return max(spreads, default=0.0)
