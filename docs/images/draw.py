"""Redraw the manual's pictures: scripts/run python docs/images/draw.py"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import igabem_petsc as ig

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def publish(solution, name, **options):
    solution.plot(HERE / name, **options)
    shrink(HERE / name)


def shrink(path):
    """Keep the file small, with a palette."""
    with Image.open(path) as picture:
        picture.thumbnail((1200, 900), Image.LANCZOS)
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2000)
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

sizes = {"width": 0.15, "spacing": 0.15, "height": 0.1, "thickness": 0.035, "etch": 0.01}
pair = ig.CrossSection("microstrip", "mm", mask=0.02, permittivity=4.2, **sizes)
publish(pair.solve(tolerance=1e-4), "pair.png")

publish(ig.Problem(EXAMPLES / "magnet.toml").solve(), "magnet.png")

recipes = ["buried_pipe", "wall", "electrode", "sphere_gap", "earthing_rod", "dam"]
recipes += ["airfoil", "composite", "torsion", "optimal_electrode"]
for name in recipes:
    script, picture = EXAMPLES / f"{name}.py", HERE / f"{name}.png"
    subprocess.run([sys.executable, script, "--plot", picture], check=True)
    shrink(picture)
