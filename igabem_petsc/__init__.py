"""Laplace problems on spline curves, by isogeometric Galerkin boundary elements on PETSc."""

from .errors import ConvergenceError, InputError, SetupError
from .geometry.curve import Curve
from .geometry.shapes import arc, circle, ellipse, fit, polygon, polyline, through
from .io.drawings import Drawing, read_drawing
from .io.store import load
from .parallel.runtime import rank
from .problems.capacitance import Capacitance, Capacity, capacitance, logarithmic_capacity
from .problems.conditions import Dirichlet, Neumann
from .problems.matrices import (
    adjoint_double_layer,
    double_layer,
    hypersingular,
    mass,
    set_multilevel,
    single_layer,
)
from .problems.solution import Solution
from .problems.solve import solve
from .problems.space import Space
from .quadrature.moments import log_moments
from .quadrature.nodes import quadrature_nodes
from .quadrature.singular import singular_rule
from .quadrature.weighted import weighted_rule
from .splines.basis import Basis

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "Capacitance",
    "Capacity",
    "ConvergenceError",
    "Curve",
    "Dirichlet",
    "Drawing",
    "InputError",
    "Neumann",
    "SetupError",
    "Solution",
    "Space",
    "adjoint_double_layer",
    "arc",
    "capacitance",
    "circle",
    "double_layer",
    "ellipse",
    "fit",
    "hypersingular",
    "load",
    "log_moments",
    "logarithmic_capacity",
    "mass",
    "polygon",
    "polyline",
    "quadrature_nodes",
    "rank",
    "read_drawing",
    "set_multilevel",
    "single_layer",
    "singular_rule",
    "solve",
    "through",
    "weighted_rule",
]
