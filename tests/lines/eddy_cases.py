"""Cross-sections in mm, and checks, that the tests of eddy currents share."""

import numpy as np

import igabem_petsc as ig
from igabem_petsc.lines.eddy import EddyCurrents, Metal

PERFECT = Metal(np.inf)


def rectangle(left, bottom, right, top):
    return ig.rectangle((left, bottom), (right, top))


def circle(radius, x=0, y=0):
    return ig.circle((x, y), radius)


def plane(y):
    return ig.polyline([(-np.inf, y), (np.inf, y)])


TRACE, GROUND = rectangle(-0.1, 0.1, 0.1, 0.135), rectangle(-1, -0.035, 1, 0)
BARS = [rectangle(0, 0, 0.1, 0.05), rectangle(0.15, 0, 0.2, 0.1), rectangle(0, -0.2, 0.2, -0.1)]


def body(given):
    """A conductor from one part or a list; a part is a curve of copper, or a curve and a metal."""
    parts = given if isinstance(given, list) else [given]
    return [part if isinstance(part, tuple) else (part, Metal()) for part in parts]


def eddy_currents(signals, ground, metres=1e-3, tolerance=1e-6, **options):
    named = {f"signal {k}": body(signal) for k, signal in enumerate(signals, 1)}
    return EddyCurrents(named, body(ground), metres=metres, tolerance=tolerance, **options)


def assert_close(found, resistance, inductance, tolerance=1e-6):
    """The estimates must meet the tolerance, and the errors the estimates."""
    for values, exact, estimate in [
        (found.R, resistance, found.R_estimate),
        (found.L, inductance, found.L_estimate),
    ]:
        exact = np.reshape(exact, (-1, *values.shape[1:]))
        roots = np.sqrt(np.einsum("fii->fi", exact))
        bound = (estimate[:, None, None] + 1e-14) * roots[:, :, None] * roots[:, None]
        assert (np.abs(values - exact) <= bound).all(), (values, exact, estimate)
        assert (estimate <= tolerance).all()
