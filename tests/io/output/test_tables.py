"""CSV and VTK, read back and compared with closed forms."""

import base64
import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import igabem_petsc as ig
from igabem_petsc.io.export.table import write_csv, write_matrix_csv
from igabem_petsc.io.export.vtk import write_vtk


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def table(solution, path, points=None):
    write_csv(solution, path, points)
    header, *body = rows(path)
    return {
        name: np.array(column, str if name in ("name", "warning", "material") else float)
        for name, column in zip(header, zip(*body, strict=True), strict=True)
    }


def vtu(solution, path):
    write_vtk(solution, path)
    arrays = {}
    for node in ElementTree.parse(path).iter("DataArray"):
        raw = base64.b64decode(node.text)
        assert int.from_bytes(raw[:8], "little") == len(raw) - 8
        values = np.frombuffer(raw[8:], node.get("type").lower())
        arrays[node.get("Name")] = values.reshape(int(node.get("NumberOfTuples")), -1).squeeze()
    count = np.count_nonzero(arrays["types"] == 5)
    triangles, lines = np.split(arrays["connectivity"], [3 * count])
    return arrays, arrays["points"] @ [1, 1j, 0], triangles.reshape(-1, 3), lines.reshape(-1, 2)


def test_points_keep_every_digit(coax, tmp_path):
    points = np.array([(0.6, 1 / 3), (0, 0), (-0.7, 1e-300)])
    found = table(coax, tmp_path / "a.csv", points)
    assert list(found) == ["x", "y", "potential", "gradient_x", "gradient_y"]
    expected = np.column_stack([points, coax.potential(points), coax.gradient(points)])
    assert_array_equal(np.column_stack(list(found.values())), expected)


def test_boundary_follows_the_users_curves(mixed, tmp_path):
    found = table(mixed, tmp_path / "a.csv")
    assert_allclose(found["potential"], found["x"] * found["y"], atol=1e-9)
    for k, curve in enumerate(mixed.curves):
        own = {name: column[found["curve"] == k] for name, column in found.items()}
        assert (np.diff(own["parameter"]) > 0).all()
        assert_allclose(curve(own["parameter"]).T, [own["x"], own["y"]], atol=1e-14)
        assert_allclose(own["density"], mixed.density(own["parameter"], k), atol=1e-12)
        assert own["weight"].sum() == pytest.approx(4)
        assert own["weight"] @ own["density"] == pytest.approx(0, abs=1e-9)
    x, y = own["x"], own["y"]
    assert_allclose(own["arc_length"], np.where(x < 1 - 1e-9, x + y, 5 - y), atol=1e-13)


def test_boundary_of_a_crack(plate, tmp_path):
    found = table(plate, tmp_path / "a.csv")
    assert_allclose(found["jump"], 2 * np.sqrt(np.abs(1 - found["x"] ** 2)), atol=1e-6)
    assert_allclose(found["potential"], 0, atol=1e-6)


def test_names_stay_text(coax, tmp_path):
    assert set(table(coax, tmp_path / "a.csv")["name"]) == {"'=1+1;'@x,\"é\"", "_$\\frac{$ <& "}
    matrix = np.random.default_rng(0).normal(size=(4, 4))
    write_matrix_csv(["+5V", "\t-x", "a\r\n=b", "plain-1"], matrix, tmp_path / "m.csv")
    header, *body = rows(tmp_path / "m.csv")
    assert header[1:] == [row[0] for row in body] == ["'+5V", "' -x", "a  =b", "plain-1"]
    assert_array_equal(np.array([row[1:] for row in body], float), matrix)


def test_vtu_of_a_ring(coax, tmp_path):
    arrays, z, triangles, lines = vtu(coax, tmp_path / "a.vtu")
    assert_allclose(arrays["potential"], -np.log2(np.abs(z)), atol=1e-8)
    gradient = arrays["gradient"] @ [1, 1j, 0]
    assert_allclose(gradient, -1 / (z.conj() * np.log(2)), atol=1e-6)
    assert_array_equal(np.diff(arrays["offsets"], prepend=0), np.where(arrays["types"] == 5, 3, 2))
    curve, density = arrays["curve"][len(triangles) :], arrays["density"][len(triangles) :]
    assert_allclose(np.abs(z[lines]).T, [1 - curve / 2] * 2, atol=1e-14)
    assert_allclose(density, (3 * curve - 1) / np.log(2), atol=1e-6)


def test_vtu_has_both_faces_of_a_slit(plate, tmp_path):
    arrays, z, triangles, _ = vtu(plate, tmp_path / "a.vtu")
    corners = z[triangles]
    corners += 1e-15 * (corners.mean(axis=1, keepdims=True) - corners)
    exact = (np.sqrt(corners - 1) * np.sqrt(corners + 1) - corners).imag
    assert_allclose(arrays["potential"][triangles], exact, atol=1e-6)
    assert np.abs(arrays["gradient"]).max() < 100


def test_unconverged_tables_say_so(unconverged, tmp_path):
    assert list(table(unconverged, tmp_path / "a.csv", [(0.7, 0)])["warning"]) == ["NOT CONVERGED"]
    write_vtk(unconverged, tmp_path / "a.VTK")
    data = (tmp_path / "a.VTK").read_bytes()
    assert data.startswith(b"# vtk DataFile Version 3.0\n")
    count = int(data.split(b"POINTS ")[1].split()[0])
    points = np.frombuffer(data.split(b"POINTS %d double\n" % count)[1], ">f8", 3 * count)
    heading = b"\npotential_NOT_CONVERGED 1 %d double\n" % count
    potential = np.frombuffer(data.split(heading)[1], ">f8", count)
    assert_allclose(potential, -np.log2(np.hypot(points[::3], points[1::3])), atol=1e-8)


def test_a_magnetic_field_is_exported_as_b_in_tesla(tmp_path):
    """Around 500 A, B is counter-clockwise, and 0.1 T at 1 mm."""
    wire = ig.Material(ig.circle(), current=500)
    wall = ig.Dirichlet(ig.circle(radius=3), 0)
    solution = ig.solve(wall, materials=wire, physics="magnetostatics", units="mm")
    arrays, z, _, _ = vtu(solution, tmp_path / "a.vtu")
    exact = 0.1j * z / np.maximum(np.abs(z), 1) ** 2
    assert_allclose(arrays["flux density B (T)"] @ [1, 1j, 0], exact, atol=1e-6)
    assert np.nanmax(arrays["relative permeability μr"]) == 1
    found = table(solution, tmp_path / "a.csv", [(2, 0)])
    assert found["flux density B_y (T)"] == pytest.approx(0.05)
    write_vtk(solution, tmp_path / "a.vtk")
    assert b"\nflux%20density%20B%20(T) 3 " in (tmp_path / "a.vtk").read_bytes()


def test_weights_and_densities_sum_to_the_flux_in_si_units(tmp_path):
    walls = [ig.Dirichlet(ig.circle(radius=r), t) for r, t in ((1, 350), (np.e, 300))]
    solution = ig.solve(walls, materials=ig.Material(None, 2), physics="heat", units="mm")
    write_csv(solution, tmp_path / "a.csv")
    header, *body = rows(tmp_path / "a.csv")
    columns = header.index("heat flux q (W/m²)"), header.index("weight (m)")
    flux, weight = np.array([[row[k] for k in columns] for row in body if row[0] == "0"], float).T
    assert_allclose(flux, 1e5, rtol=1e-6)
    assert flux @ weight == pytest.approx(2 * np.pi * 2 * 50)


def test_the_files_of_a_body_of_revolution_end_at_the_axis_and_go_around_it(tmp_path):
    """Between spheres of radii 1 and 2, u = 2/R - 1."""
    walls = [ig.Dirichlet(ig.arc((0, 0), r, -90, 90), 2 - r) for r in (1, 2)]
    solution = ig.solve(walls, axisymmetric=True)
    arrays, z, triangles, _ = vtu(solution, tmp_path / "a.vtu")
    a, b, c = z[triangles].T
    assert z.real.min() == 0
    assert ((b - a).conj() * (c - a)).imag.sum() / 2 == pytest.approx(1.5 * np.pi, rel=1e-4)
    assert_allclose(arrays["potential"], 2 / np.abs(z) - 1, atol=1e-6)
    assert_allclose(arrays["gradient"] @ [1, 1j, 0], -2 * z / np.abs(z) ** 3, atol=1e-4)
    found = table(solution, tmp_path / "a.csv")
    assert (found["weight"] * found["density"])[found["curve"] == 0].sum() == pytest.approx(
        8 * np.pi
    )
