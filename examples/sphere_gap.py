"""The peak field of a sphere gap.

Two spheres of radius 125 mm are 50 mm apart. One is at 100 kV, and the other is earthed. Only the
half of each section with x ≥ 0 is drawn. The field is in kV/mm.
"""

import command_line

import igabem_petsc as ig

RADIUS, GAP, VOLTAGE = 125, 50, 100
APART = 2 * RADIUS + GAP  # the centres


def run(tolerance):
    live = ig.arc((0, APART), RADIUS, -90, 90, name="live")
    earthed = ig.arc((0, 0), RADIUS, -90, 90, name="earthed")
    conditions = [ig.Dirichlet(live, VOLTAGE), ig.Dirichlet(earthed, 0)]
    solution = ig.solve(conditions, "exterior", axisymmetric=True, tolerance=tolerance)
    return solution, {"peak_field": (solution.peak_field("live").value, known_peak())}


def known_peak():
    """By Kelvin's images, which lie in the two spheres in turn. The peak faces the gap."""
    charge, off_centre, field = VOLTAGE * RADIUS, 0.0, 0.0
    for image in range(100):
        in_live = image % 2 == 0
        distance = RADIUS - off_centre if in_live else RADIUS + GAP - off_centre
        field += abs(charge) / distance**2
        ratio = RADIUS / (APART - off_centre)
        charge, off_centre = -charge * ratio, RADIUS * ratio
    return field


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "mm", "quantity": "field"})
