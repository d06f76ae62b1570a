"""Problems whose results at the release 4b1fc01 are recorded in `released.json`.

Run this file with that release on the path to record a case that has been added.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from numpy import inf

import igabem_petsc as ig

RECORD = Path(__file__).with_name("released.json")
BOX, DISC = ig.rectangle((-2, -2), (2, 2), name="box"), ig.circle((0.3, 0.1), 0.7, name="disc")
STRIP = ig.polyline([(-1, 1.2), (1, 1.4)], name="strip")
GROUND = ig.polyline([(-inf, 0), (inf, 0)], name="ground")
TRACE = ig.rectangle((-0.5, 1), (0.5, 1.1), name="trace")
POINTS = [(1.5, 0.3), (-1.2, 1.7)]


def line(*points):
    return ig.polyline(points)


def wave(x, y):
    return np.exp(x / 2) * np.cos(y / 2)


def stream(x, y, nx, ny):
    return nx


def field(conditions, *arguments, **options):
    if "elements" not in options:
        options["tolerance"] = 1e-6
    solution = ig.solve(conditions, *arguments, **options)
    return solution.dofs, [*solution.potential(POINTS), solution.flux(0)]


def matrix(conductors, **options):
    if "elements" not in options:
        options["tolerance"] = 1e-7
    result = ig.capacitance(conductors, **options)
    return result.dofs, result.matrix[0].tolist()


def cell(*materials, **options):
    result = ig.effective_coefficient(BOX, materials, tolerance=1e-7, **options)
    return result.dofs, result.tensor.ravel().tolist()


def capacity(curves):
    result = ig.logarithmic_capacity(curves, tolerance=1e-7)
    return result.dofs, [float(result)]


WALLS = [line((-2, y), (2, y)) for y in (-2, 2)]
ENDS = [line((x, -2), (x, 2)) for x in (-2, 2)]
D, N, M = ig.Dirichlet, ig.Neumann, ig.Material
CASES = {
    "dirichlet": lambda: field([D(BOX, wave), D(DISC, 1)]),
    "dirichlet, fixed": lambda: field([D(BOX, wave), D(DISC, 1)], elements=16),
    "slit": lambda: field([D(BOX, 0), D(STRIP, 1)]),
    "crack": lambda: field([D(BOX, wave), N(STRIP, 0)]),
    "hole": lambda: field([D(BOX, wave), N(DISC, 0)]),
    "hole, fixed": lambda: field([D(BOX, wave), N(DISC, 0)], elements=16),
    "mixed loop": lambda: field([D(ENDS, wave), N(WALLS, 0)]),
    "mixed loop, fixed": lambda: field([D(ENDS, wave), N(WALLS, 0)], elements=8, degree=3),
    "neumann": lambda: field([N(BOX, stream), N(DISC, 0)]),
    "neumann, fixed": lambda: field([N(BOX, stream), N(DISC, 0)], elements=16),
    "baffle": lambda: field([D(ENDS, wave), N([*WALLS, line((0, -2), (0, 0))], 0)]),
    "flow": lambda: field(N([ig.circle((3 * k, 3), 1) for k in range(5)], stream), "exterior"),
    "growing": lambda: field(D(DISC, 1), "exterior", infinity="logarithmic"),
    "island": lambda: field([D(BOX, 1), D(DISC, 0), D(ig.circle((0.3, 0.1), 0.2), wave)]),
    "inclusion": lambda: field(D(BOX, wave), materials=M(DISC, 5)),
    "heated": lambda: field(ig.Robin(BOX, 3, 20), materials=M(DISC, 5, source=2)),
    "floating": lambda: field([D(BOX, wave), ig.Floating(DISC, 0.5)]),
    "source": lambda: field([D(BOX, 0), ig.Flux(DISC, 0.1)], sources=ig.Source((1.4, -1))),
    "applied": lambda: field(ig.Floating(DISC), "exterior", applied_gradient=(1, 0.5)),
    "periodic": lambda: field([N(DISC, 0), ig.Periodic(BOX)], applied_gradient=(1, 0)),
    "buried": lambda: field([D(TRACE, 1), ig.Robin(GROUND, 2)], "exterior"),
    "shielded": lambda: matrix([DISC, STRIP, BOX]),
    "shielded, fixed": lambda: matrix([DISC, STRIP, BOX], elements=12),
    "open": lambda: matrix([DISC, TRACE]),
    "insulated": lambda: matrix([*ENDS, DISC], insulators=WALLS, domain="interior"),
    "union": lambda: matrix([[DISC, ig.circle((0.9, 0.1), 0.5)], BOX]),
    "substrate": lambda: matrix([TRACE, BOX], materials=M(ig.rectangle((-2, -2), (2, 1)), 4)),
    "microstrip": lambda: matrix(
        [TRACE, GROUND], materials=M(ig.rectangle((-inf, 0), (inf, 1)), 4)
    ),
    "composite": lambda: cell(M(DISC, 10)),
    "porous": lambda: cell(insulators=[DISC], conductors=[TRACE]),
    "capacity": lambda: capacity([DISC, STRIP]),
    "capacity of a union": lambda: capacity([DISC, ig.circle((0.9, 0.1), 0.5)]),
    "no loop": lambda: field(D(line((0, 0), (1, 0), (1, 1), (0, 1e-3)), 1)),
    "stray slit": lambda: field([D(DISC, 1), D(STRIP, 0)]),
    "stray loop": lambda: field([D(BOX, 1), D(DISC, 0)], "exterior"),
    "crossing": lambda: field([D(DISC, 1), N(ig.circle((0.9, 0.1), 0.5), 0)], "exterior"),
    "bow tie": lambda: field(D(ig.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), 1)),
    "net flux": lambda: field(N(BOX, 1)),
    "net flux outside": lambda: field(N(DISC, 1), "exterior"),
    "short": lambda: matrix([DISC, line((1, 0.1), (2, 0.1))]),
    "capacity 1": lambda: field(D(ig.circle(), 1), "exterior", infinity="logarithmic"),
    "open material": lambda: field(D(BOX, 1), materials=M(STRIP, 2)),
    "contrast": lambda: field(D(BOX, 1), materials=M(DISC, 1e13)),
    "robin slit": lambda: field([D(BOX, 1), ig.Robin(STRIP, 1)]),
    "source on a curve": lambda: field(D(BOX, 1), sources=ig.Source((2, 0))),
}


def outcome(name):
    """The unknowns and values of a case, or its message."""
    try:
        unknowns, values = CASES[name]()
    except ig.InputError as error:
        return {"message": str(error)}
    return {"unknowns": unknowns, "values": [float(value) for value in values]}


if __name__ == "__main__":
    warnings.simplefilter("error")
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    recorded = {name: recorded.get(name) or outcome(name) for name in CASES}
    rows = [f"{json.dumps(name)}: {json.dumps(found)}" for name, found in recorded.items()]
    RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n")
