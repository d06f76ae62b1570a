"""Redraw the manual's pictures: scripts/run python docs/images/draw.py"""

from pathlib import Path

import numpy as np
from PIL import Image

import igabem_petsc as ig


def publish(solution, name, **options):
    """Plot, and keep the file small with a palette."""
    path = Path(__file__).with_name(name)
    solution.plot(path, **options)
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256)
    small.save(path, optimize=True)


angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
petals = (0.62 + 0.16 * np.cos(5 * angle)) * np.array([np.cos(angle), np.sin(angle)])
conductors = [
    ig.Dirichlet(ig.through(petals.T + (-1.1, 0), closed=True, degree=5, name="spline"), 1),
    ig.Dirichlet(ig.polygon([(0.5, -0.45), (1.05, -1), (1.6, -0.45), (1.05, 0.1)], "square"), -1),
    ig.Dirichlet(ig.arc((1.05, 0), 0.85, 20, 125, name="strip"), -0.4),
]
publish(ig.solve(conductors, domain="exterior"), "field.png")

stream = np.array([np.cos(np.pi / 6), np.sin(np.pi / 6)])
plate = ig.Neumann(
    ig.polyline([(-1, 0), (1, 0)]), lambda x, y, nx, ny: -(stream[0] * nx + stream[1] * ny)
)
publish(ig.solve(plate, domain="exterior"), "flow.png", background=stream)
