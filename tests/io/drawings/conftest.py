"""Small drawings made on the spot, and measures of curves that do not use the readers."""

import numpy as np
import pytest

from igabem_petsc.io.drawings import read_drawing


class Measure:
    @staticmethod
    def nodes(curve):
        """Points and weighted tangents, as complex numbers, of a Gauss rule on each span."""
        a, b = curve.interval
        breaks = np.unique(np.clip(curve.knots, a, b))
        x, w = np.polynomial.legendre.leggauss(24)
        half = np.diff(breaks)[:, None] / 2
        s = (breaks[:-1, None] + half * (1 + x)).ravel()
        return curve(s) @ [1, 1j], curve.derivative(s) @ [1, 1j] * (half * w).ravel()

    def points(self, drawing):
        return np.concatenate([self.nodes(curve)[0] for curve in drawing.curves])

    def length(self, drawing):
        return sum(np.abs(self.nodes(curve)[1]).sum() for curve in drawing.curves)

    def area(self, drawing):
        """Signed, so the curves must follow each other."""
        return sum((z.conj() * dz).imag.sum() for z, dz in map(self.nodes, drawing.curves)) / 2

    @staticmethod
    def ends(drawing):
        return np.array([curve(curve.interval) @ [1, 1j] for curve in drawing.curves]).ravel()

    def loose_ends(self, drawing):
        ends = self.ends(drawing)
        return ends[(np.abs(ends[:, None] - ends) <= 1e-14 * np.abs(ends).max()).sum(axis=1) == 1]


@pytest.fixture(scope="session")
def measure():
    return Measure()


@pytest.fixture
def space():
    """The model space of a new DXF document."""
    return pytest.importorskip("ezdxf").new().modelspace()


@pytest.fixture
def dxf(space, tmp_path):
    """Save the document of `space` and read it."""

    def read(fmt="asc", **options):
        space.doc.saveas(tmp_path / "part.dxf", fmt=fmt)
        return read_drawing(tmp_path / "part.dxf", **options)

    return read


@pytest.fixture
def written(tmp_path):
    """Write a file and read it."""

    def read(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_drawing(tmp_path / name, **options)

    return read


@pytest.fixture
def svg(written):
    pytest.importorskip("svgelements")

    def read(body, root="", **options):
        spaces = (
            'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
        )
        return written("part.svg", f"<svg {spaces} {root}>\n{body}</svg>", **options)

    return read
