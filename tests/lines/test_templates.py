"""Lines by name: their spellings, their parameters, and the newer kinds against exact values."""

import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import ellipk

import igabem_petsc as ig
from igabem_petsc import CrossSection, InputError
from igabem_petsc.lines.templates import KINDS, first_guess, gap_as_spacing, notes, problem_text

ETA = 376.730313412
STRIP = {"width": 2, "height": 1, "permittivity": 4.4}
PAIR = {"width": 0.1, "height": 0.75, "spacing": 0.2, "thickness": 0.035, "permittivity": 4.16}


def solved(kind, **parameters):
    return CrossSection(kind, "mm", **parameters).solve(tolerance=1e-7)


def test_thin_broadside_strips_by_cohns_conformal_map():
    """The map takes the pocket between the strips as endless, which errs by exp(-π w / s)."""
    s = 0.15  # of the planes' distance

    def width(k):
        r = np.sqrt((k - s) / (1 / k - s) / k**2)
        return 2 / np.pi * (np.arctanh(k * r) - s * np.arctanh(r))

    k = brentq(lambda k: width(k) - 1, s + 1e-9, 1 - 1e-9)
    pair = solved("broadside", width=1, height=1, spacing=s, permittivity=2.2)
    assert pair.even_impedance == approx(ETA / 2 / 2.2**0.5 * ellipk(1 - k * k) / ellipk(k * k))


def test_the_odd_mode_of_a_broadside_pair_is_a_trace_over_a_plane_in_the_middle():
    pair = solved("broadside", **PAIR, etch=0.01, core_permittivity=4.6)
    trace = ig.polygon([(-0.05, 0.1), (0.05, 0.1), (0.04, 0.135), (-0.04, 0.135)])
    planes = [ig.polyline([(-np.inf, y), (np.inf, y)]) for y in (0, 0.375)]
    core = ig.Material(ig.rectangle((-np.inf, 0), (np.inf, 0.1)), 4.6)
    materials = [ig.Material(None, 4.16), core]
    half = ig.line(trace, planes, units="mm", materials=materials, tolerance=1e-7)
    assert pair.odd_impedance == approx(half.impedance)


def test_broadside_traces_far_apart_are_two_striplines():
    pair = solved("broadside", **PAIR, shift=6, offset=0.05)
    alone = {name: value for name, value in PAIR.items() if name != "spacing"}
    each = [solved("stripline", **alone, offset=0.05 + y).impedance for y in (0.1175, -0.1175)]
    assert pair.impedance_matrix == approx(np.diag(each), rel=1e-6, abs=1e-5)


def test_an_embedded_microstrip_between_no_cover_and_a_full_one():
    bare = solved("embedded-microstrip", **STRIP, cover=0.5, cover_permittivity=1)
    assert bare.impedance == approx(48.6798095181)
    # The strip and its image are a dipole, whose energy beyond a distance d falls as 1/d².
    deep = [solved("embedded-microstrip", **STRIP, cover=d) for d in (100, 200)]
    lacks = [4.4 - line.effective_permittivity[0] for line in deep]
    assert lacks[0] / lacks[1] == approx(4, rel=0.02) and 0 < lacks[1] < 1e-3


def test_a_cover_has_the_substrates_properties_but_for_those_given():
    values = STRIP | {"cover": 1, "loss_tangent": 0.02, "cover_loss_tangent": 0}
    cover = CrossSection("embedded-microstrip", "mm", **values).problem().fillings[1]
    assert (cover.material.coefficient, cover.loss_tangent) == (4.4, 0)


@pytest.mark.parametrize("kind", [k for k in KINDS if "plane_thickness" in KINDS[k][1]])
def test_planes_take_a_thickness_and_any_needed_length_has_a_valid_first_guess(kind):
    values = PAIR | {"cover": 0.1, "gap": 0.1, "width": 1}
    values = {name: values[name] for name in (*KINDS[kind][0], "thickness")}
    curves = tomllib.loads(problem_text(kind, "mm", values | {"plane_thickness": 0.018}))["curve"]
    planes = [curve.get("thickness") for curve in curves if "polyline" in curve]
    assert planes == ["plane_thickness"] * (1 + (kind in ("stripline", "broadside")))
    for name in KINDS[kind][0]:
        others = {key: value for key, value in values.items() if key != name}
        assert problem_text(kind, "mm", others | {name: first_guess(kind, name, others)})


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("CPWG", "grounded-coplanar"),
        ("CBCPW", "grounded-coplanar"),
        ("Grounded_Coplanar", "grounded-coplanar"),
        ("Embedded Microstrip", "embedded-microstrip"),
        ("Coaxial", "coax"),
        ("twinlead", "twin-lead"),
    ],
)
def test_usual_spellings(name, kind):
    assert CrossSection(name, "mm").kind == kind


def test_a_gap_that_makes_a_pair_is_told_and_never_dropped():
    assert gap_as_spacing("stripline", {"width": 1, "gap": 2}) == {"width": 1, "spacing": 2}
    assert "makes this stripline a pair" in notes("stripline", {"gap": 2})[0]
    assert notes("coplanar", {"gap": 2, "spacing": 1}) == notes("stripline", {"spacing": 1}) == []
    with pytest.raises(InputError, match="keep the spacing"):
        notes("microstrip", {"gap": 2, "spacing": 1})


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("embedded-microstrip", STRIP, "an embedded-microstrip needs its cover"),
        ("embedded-microstrip", STRIP | {"cover": 0.1, "thickness": 0.1}, "top of its cover"),
        ("broadside", PAIR | {"offset": -0.25}, "touches a ground plane"),
        ("coplanar", STRIP | {"gap": 1, "plane_thickness": 1}, "has no plane_thickness"),
    ],
)
def test_messages(kind, values, message):
    with pytest.raises(InputError, match=message):
        problem_text(kind, "mm", values)
