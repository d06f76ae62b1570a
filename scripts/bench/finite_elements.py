"""Capacitance matrices of polygonal cross-sections by NGSolve's hp finite elements."""

import math
from itertools import pairwise
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters

from igabem_petsc._types import Array

from .peer_problems import Section

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0


class Setting(NamedTuple):
    """`near` is the size of the elements at a corner, over its distance to the next vertex."""

    order: int
    levels: int
    factor: float
    near: float
    grading: float


def capacitance(section: Section, setting: Setting) -> tuple[Array, int]:
    """The signals' matrix, from the energy, and the number of unknowns. It meshes anew."""
    mesh, signals = _mesh(section, setting), [f"c{k}" for k in range(len(section.signals))]
    space = ng.H1(mesh, order=setting.order, dirichlet="|".join([*signals, "ground"]))
    u, v = space.TnT()
    girth = 2 * math.pi * ng.x if section.axisymmetric else 1
    energy = (
        ng.CF(section.permittivities) * girth * ng.grad(u) * ng.grad(v) * ng.dx(bonus_intorder=2)
    )
    matrix = ng.BilinearForm(energy, condense=True, symmetric=True, keep_internal=False)
    matrix = matrix.Assemble().mat
    inverse = matrix.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
    potentials, charges = [], []
    for name in signals:
        x, y = matrix.CreateColVector(), matrix.CreateColVector()
        x[:] = 0
        # The basis is hierarchical, so a constant needs the vertices' functions alone.
        x.FV().NumPy()[[w.nr for e in mesh.Boundaries(name).Elements() for w in e.vertices]] = 1
        y.data = matrix * x
        x.data -= inverse * y
        y.data = matrix * x
        potentials.append(x.FV().NumPy().copy())
        charges.append(y.FV().NumPy().copy())
    return np.array(potentials) @ np.array(charges).T, space.ndof


def _mesh(section: Section, setting: Setting) -> ng.Mesh:
    geometry, corners = SplineGeometry(), dict.fromkeys(section.corners)
    points = corners | dict.fromkeys(p for path in section.paths for p in path.points)
    number = {p: geometry.AppendPoint(*p, hpref=float(p in corners)) for p in points}
    for path in section.paths:
        for a, b in pairwise(path.points):
            sides = {"leftdomain": path.left, "rightdomain": path.right}
            geometry.Append(["line", number[a], number[b]], bc=path.condition, **sides)
    parameters = MeshingParameters(
        maxh=1e9, grading=setting.grading, curvaturesafety=1, segmentsperedge=0.3
    )
    for p in corners:
        gap = min(math.dist(p, q) for q in points if q != p)
        parameters.RestrictH(x=p[0], y=p[1], z=0, h=setting.near * gap)
    mesh = ng.Mesh(geometry.GenerateMesh(parameters))
    mesh.RefineHP(setting.levels, setting.factor)
    return mesh
