"""Seeded problems with known solutions: none is wrong, and none is refused."""

import pytest
from bench.trust import Trial, run


@pytest.mark.parametrize(
    ("seed", "family", "mat_type"),
    [
        (1, "Potentials", "auto"),
        (4, "Wires", "auto"),
        (5, "Shells", "auto"),
        (6, "Triangles", "auto"),
        (12, "Vertices", "auto"),
        (17, "Striplines", "auto"),
        (20, "Potentials", "dense"),
        (21, "Potentials", "dense"),
        (22, "Potentials", "dense"),
        (23, "Potentials", "dense"),
        (29, "Bars", "dense"),
        (34, "Plates", "dense"),
        (35, "Cells", "dense"),
        (36, "Boards", "dense"),
        (37, "Striplines", "dense"),
        (38, "Contacts", "dense"),
        (279, "Contacts", "dense"),
        (460, "Potentials", "fast"),
        (499, "Bodies", "dense"),
        (886, "Contacts", "dense"),
        (1, "Tensors", "auto"),
        (1, "Bodies", "auto"),
        (1, "Spheres", "dense"),
        (1, "Magnets", "auto"),
        (1, "Units", "auto"),
    ],
)
def test_every_result_is_within_its_bound_and_twice_its_estimate(seed, family, mat_type):
    checks = Trial(seed, family, mat_type).checks()
    assert [str(check) for check in checks if not check.right] == []


def test_one_family_has_a_row_with_its_own_kinds_of_result():
    name, problems, potential, _, matrix, _ = run(True, family="Triangles").split("|")[-7:-1]
    assert (name.strip(), int(problems), potential.strip()) == ("Triangles", 4, "–")
    median, largest = map(float, matrix.split("/"))
    assert 0 < median <= largest < 2
