"""The public names, which the package lends from here once the first of them is used."""

from .api.airfoil import Flow, airfoil_flow
from .api.capacitance import Capacitance, Capacity, capacitance, logarithmic_capacity
from .api.effective import EffectiveCoefficient, effective_coefficient
from .api.field import Field
from .api.inductance import Inductance, inductance
from .api.matrices import (
    adjoint_double_layer,
    double_layer,
    hypersingular,
    mass,
    set_multilevel,
    single_layer,
)
from .api.problem import Problem, plot
from .api.solution import Solution, load
from .api.solve import solve, solve_many
from .api.space import Space
from .errors import ConvergenceError, InputError, SetupError
from .geometry.curves.curve import Curve
from .geometry.curves.foreign import curves_from
from .geometry.curves.shapes import arc, circle, ellipse, fit, polygon, polyline, rectangle, through
from .io.drawings import Drawing, read_drawing
from .lines.line import Line
from .lines.section import CrossSection
from .lines.solve import line
from .lines.stackup.widths import stackup
from .paper.moments import log_moments
from .paper.nodes import quadrature_nodes
from .paper.singular import singular_rule
from .paper.weighted import weighted_rule
from .parallel.runtime import rank
from .problem.conditions.contact import Contact
from .problem.conditions.dirichlet import Dirichlet
from .problem.conditions.floating import Floating
from .problem.conditions.flux import Flux
from .problem.conditions.neumann import Neumann
from .problem.conditions.periodic import Periodic
from .problem.conditions.robin import Robin
from .problem.materials import Material
from .problem.sources import Source
from .spaces.basis import Basis

__all__ = [
    "Basis",
    "Capacitance",
    "Capacity",
    "Contact",
    "ConvergenceError",
    "CrossSection",
    "Curve",
    "Dirichlet",
    "Drawing",
    "EffectiveCoefficient",
    "Field",
    "Floating",
    "Flow",
    "Flux",
    "Inductance",
    "InputError",
    "Line",
    "Material",
    "Neumann",
    "Periodic",
    "Problem",
    "Robin",
    "SetupError",
    "Solution",
    "Source",
    "Space",
    "adjoint_double_layer",
    "airfoil_flow",
    "arc",
    "capacitance",
    "circle",
    "curves_from",
    "double_layer",
    "effective_coefficient",
    "ellipse",
    "fit",
    "hypersingular",
    "inductance",
    "line",
    "load",
    "log_moments",
    "logarithmic_capacity",
    "mass",
    "plot",
    "polygon",
    "polyline",
    "quadrature_nodes",
    "rank",
    "read_drawing",
    "rectangle",
    "set_multilevel",
    "single_layer",
    "singular_rule",
    "solve",
    "solve_many",
    "stackup",
    "through",
    "weighted_rule",
]
