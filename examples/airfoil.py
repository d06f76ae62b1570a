"""The lift of an airfoil, by the Kutta condition.

A Kármán-Trefftz section with a trailing edge of 10° stands at 5° to the stream. For a section from
a file, use ig.read_drawing("naca2412.dat").curves.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def run(tolerance):
    centre, n = -0.1 + 0.1j, 2 - 10 / 180
    s = centre + (1 - centre) * np.exp(1j * np.pi * (1 - np.cos(np.linspace(0, np.pi, 300)[1:-1])))
    w = ((s - 1) / (s + 1)) ** n
    z = np.concatenate([[n], n * (1 + w) / (1 - w), [n]])
    section = ig.through(np.column_stack([z.real, z.imag]), degree=7)
    flow = ig.airfoil_flow(section, angle=5, tolerance=tolerance)
    return flow.stream_function, {"lift": (flow.lift_coefficient, 1.25136972169017)}


if __name__ == "__main__":
    command_line.main(__doc__, run)
