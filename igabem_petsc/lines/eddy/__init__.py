"""The series impedance of a line, from the field in its metal.

The potential A along the line solves Laplace's equation outside the metal. In the conductor k,
e = A - cₖ solves Δe = κ²e, and the constants cₖ give the voltage drops: Z I = jω c.

    metal      a metal's properties
    regions    which faces of the plane are metal, and which curves are sheets
    section    the same as flat arrays, with infinite shapes cut off
    mesh       the first elements, and their refinement
    unknowns   the polynomials on them
    kernel     the fundamental solutions
    faces      the energy of one face, as a form in its traces
    sheets     the same for a sheet
    system     the sum of those forms, its solution, and the error of each element
    solver     the loop of solve, estimate and refine
"""

from .metal import Metal, MissingThicknessError
from .solver import EddyCurrents, SeriesImpedance

__all__ = ["EddyCurrents", "Metal", "MissingThicknessError", "SeriesImpedance"]
