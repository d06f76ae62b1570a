"""The series impedance of rectangular bars by NGSolve's hp finite elements."""

from collections.abc import Sequence
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters

from igabem_petsc.constants import COPPER, MU_0

ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0

Bar = tuple[float, float, float, float]  # left, bottom, right and top, in mm


class EddySetting(NamedTuple):
    """`levels` of layers in the ratio `factor` lie around the corners, and with `skin` also under
    the metal's surface. `near` is the size of the elements at a corner over the bar's thickness,
    and `far` the radius in mm at which a dipole's decay is imposed.
    """

    order: int
    levels: int
    factor: float
    skin: bool
    near: float
    grading: float
    far: float


def impedance(bars: Sequence[Bar], frequency: float, setting: EddySetting) -> tuple[complex, int]:
    """Z in Ω/m of the first copper bar against the second, and the unknowns. It meshes anew."""
    mesh = _mesh(bars, setting)
    s = 2j * np.pi * frequency
    kappa2 = s * MU_0 * COPPER * 1e-6
    space = ng.H1(mesh, order=setting.order, complex=True)
    u, v = space.TnT()
    # The integrators with constant coefficients are quicker than symbolic ones.
    form = ng.BilinearForm(space, condense=True, symmetric=True)
    form += ng.BFI("laplace", dim=2, coef=ng.CF(1.0))
    form += kappa2 * u * v * ng.dx("bar.*")
    form += 1 / setting.far * u * v * ng.ds("far")
    form.Assemble()
    inverse = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
    loads, fields = [], []
    for k in range(len(bars)):
        load = ng.LinearForm(kappa2 * v * ng.dx(f"bar{k}")).Assemble().vec
        condensed, field = load.CreateVector(), load.CreateVector()
        condensed.data = load + form.harmonic_extension_trans * load
        field.data = inverse * condensed
        field.data += form.harmonic_extension * field
        field.data += form.inner_solve * load
        loads.append(load.FV().NumPy().copy())
        fields.append(field.FV().NumPy().copy())
    areas = [(right - left) * (top - bottom) for left, bottom, right, top in bars]
    admittance = np.diag(kappa2 * np.array(areas)) - np.array(loads) @ np.array(fields).T
    loop = np.array([1, -1])
    return complex(s * MU_0 * loop @ np.linalg.solve(admittance, loop)), space.ndof


def _mesh(bars: Sequence[Bar], setting: EddySetting) -> ng.Mesh:
    geometry = SplineGeometry()
    parameters = MeshingParameters(
        maxh=1e9, grading=setting.grading, curvaturesafety=0.5, segmentsperedge=0.3
    )
    for k, (left, bottom, right, top) in enumerate(bars):
        corners = (left, bottom), (right, bottom), (right, top), (left, top)
        numbers = [geometry.AppendPoint(x, y, hpref=1.0) for x, y in corners]
        for start, end in zip(numbers, numbers[1:] + numbers[:1], strict=True):
            sides = {"leftdomain": k + 2, "rightdomain": 1, "hprefleft": float(setting.skin)}
            geometry.Append(["line", start, end], **sides)
        geometry.SetMaterial(k + 2, f"bar{k}")
        for x, y in corners:
            parameters.RestrictH(x=x, y=y, z=0, h=setting.near * (top - bottom))
    geometry.AddCircle((0, 0), setting.far, leftdomain=1, rightdomain=0, bc="far")
    mesh = ng.Mesh(geometry.GenerateMesh(parameters))
    if setting.levels:
        mesh.RefineHP(setting.levels, setting.factor)
    return mesh
