"""The series impedance of a line, from the field in its metal.

The potential A along the line solves Laplace's equation outside the metal. In the conductor k,
e = A - cₖ solves Δe = κ²e, and the constants cₖ give the voltage drops: Z I = jω c.

Each module builds on those above it:

    metal        a metal's properties
    regions      which faces of the plane are metal
    section      the faces, edges and sheets as flat arrays
    shields      the outer face of a shield with a thickness
    walls        the rest of the walls that end on a body
    drawing      from the user's curves to a section
    media        the metals at one frequency
    kernel       the fundamental solutions
    mesh         elements and their degrees
    unknowns     the polynomials on them
    faces        the energy of one face, as a form in its traces
    sheets       the same for a sheet
    system       the sum of those forms, and its solution
    refinement   the error of each element, and the next mesh
    first_mesh   the first one
    limits       DC, and how far a current spreads in infinite metal
    neglected    which sheets are too thick for their model
    solver       the loop of solve, estimate and refine
"""

from .drawing import MetalDrawing
from .metal import Metal, MissingThicknessError
from .solver import LEAST_TOLERANCE, EddyCurrents, SeriesImpedance

__all__ = [
    "LEAST_TOLERANCE",
    "EddyCurrents",
    "Metal",
    "MetalDrawing",
    "MissingThicknessError",
    "SeriesImpedance",
]
