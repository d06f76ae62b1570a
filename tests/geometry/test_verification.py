"""The check of an arrangement fires when one of the steps that build it goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement import build, faces, subdivision, verification
from igabem_petsc.geometry.arrangement.layout import Layout
from igabem_petsc.geometry.curves.shapes import circle, rectangle
from igabem_petsc.geometry.noding import noder

LAYOUT = replace(
    Layout.of_curves([rectangle((0, 0), (4, 3), "box"), circle((3, 2.5), 0.25)], exterior=False),
    outlines=((rectangle((0, 0), (4, 1)),), (circle((1, 1.2), 0.5),)),
    materials=("slab", "rod"),
)


def corrupt(monkeypatch, module, step, change):
    sound = getattr(module, step)
    monkeypatch.setattr(module, step, lambda *arguments: change(sound(*arguments)))


def refused(finding):
    return pytest.raises(InputError, match=rf"arranged reliably: {finding}.* near \(.*\), at '")


def test_the_sound_arrangement_passes():
    assert sorted(build.arrange(LAYOUT).face_material) == [-1, 0, 1]


def test_a_missed_crossing(monkeypatch):
    corrupt(monkeypatch, noder, "_inside", np.zeros_like)
    with refused("the shapes as drawn put something else"):
        build.arrange(LAYOUT)


def test_a_wrong_order_at_a_vertex(monkeypatch):
    def reversed_at_a_crossing(found):
        following, opening = found
        second = following[following]
        dart = np.flatnonzero(
            (second[second] == np.arange(len(second))) & (second != second[second])
        )
        ring = [dart[0], following[dart[0]], second[dart[0]], following[second[dart[0]]]]
        following[ring] = np.roll(ring, 1)
        return following, opening

    corrupt(monkeypatch, faces, "wedges", reversed_at_a_crossing)
    with refused("the edges form no plane graph"):
        build.arrange(LAYOUT)


def test_a_curve_that_has_moved(monkeypatch):
    def shifted(found):
        spans, edge = found
        return replace(spans, points=spans.points + 1e-6 * (spans.curve == 1)[:, None]), edge

    corrupt(monkeypatch, subdivision, "node", shifted)
    with refused("the curve has moved"):
        build.arrange(LAYOUT)


def test_materials_in_each_others_faces(monkeypatch):
    corrupt(
        monkeypatch,
        build,
        "overlay",
        lambda o: replace(o, material=np.array([1, 0, -1])[o.material]),
    )
    with refused("the shapes as drawn put something else"):
        build.arrange(LAYOUT)


def test_a_hole_taken_for_the_domain(monkeypatch):
    corrupt(monkeypatch, build, "overlay", lambda o: replace(o, faces=np.maximum(o.faces, 1)))
    with refused("the shapes as drawn put something else"):
        build.arrange(LAYOUT)


def test_the_areas_alone_show_a_face_in_the_wrong_loop(monkeypatch):
    def without_a_face(nesting):
        around = list(nesting.around)
        around[np.argmax([loops.bit_count() for loops in around])] ^= 1 << nesting.loops.index(2)
        return replace(nesting, around=around)

    corrupt(monkeypatch, build, "nest", without_a_face)
    monkeypatch.setattr(verification, "_check_beside_edges", lambda *arguments: None)
    with refused("the faces do not fill the loop"):
        build.arrange(LAYOUT)


@pytest.mark.parametrize(("weld", "moved"), [(None, 0), (1e-7, 0), (1e-5, 1e-6)])
def test_the_arrangement_records_how_far_welding_moved_it(weld, moved):
    layout = replace(LAYOUT, outlines=((rectangle((0, 1e-6), (4, 1)),),), weld=weld)
    found = build.arrange(layout)
    assert found.moved.max() == pytest.approx(moved, abs=1e-13)
    assert len(found.face_material) == (2 if moved else 3)
