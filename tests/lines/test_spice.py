"""The subcircuit in ngspice, against the line's own S-parameters."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig
from igabem_petsc import Material, circle, rectangle

LIFTS = {"a": 1.0, "b": -2.0}  # volts on the reference pins of the near and the far end


def board():
    sizes = {"width": 0.3, "height": 0.2, "thickness": 0.035}
    strip = ig.CrossSection("microstrip", "mm", permittivity=4.2, loss_tangent=0.02, **sizes)
    return strip.solve(tolerance=1e-4, roughness="1um"), 0.1, 1e10


def on_chip():
    """With R/L above 1e11 per second, in a substrate that joins it to the ground at DC."""
    layers = [Material(None, 11.9, name="silicon"), Material(circle((2, 0), 2), 4.1)]
    line = ig.line(
        circle(radius=0.25),
        circle(radius=5),
        units="um",
        materials=layers,
        material_conductivities={"silicon": 1},
        conductivity=3e7,
        tolerance=1e-4,
    )
    return line, 2e-3, 4e10


def three_lines():
    wires = [circle((x, y), r) for x, y, r in [(-0.3, 0, 0.1), (0, 0.1, 0.05), (0.3, -0.1, 0.08)]]
    line = ig.line(
        wires,
        circle(radius=0.8),
        units="mm",
        materials=Material(circle((-0.2, 0), 0.35), 4, name="core"),
        loss_tangents={"core": 0.02},
        conductivity=5e6,
        thickness={"ground": "10um"},
        tolerance=1e-4,
    )
    return line, 0.08, 3e9


def lossless_pair():
    wires = [circle((x, 0), 0.2) for x in (-0.3, 0.3)]
    return ig.line(wires, circle(), units="mm", conductivity=np.inf, tolerance=1e-4), 0.2, 2e9


@pytest.fixture(scope="module", params=[board, on_chip, three_lines, lossless_pair])
def piece(request, tmp_path_factory):
    """A line, its length, the top of its circuit's band, and the circuit's file."""
    if not shutil.which("ngspice"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("ngspice is not installed")
    line, length, highest = request.param()
    path = tmp_path_factory.mktemp("spice") / "line.lib"
    line.write_spice(path, length, highest=highest)
    return line, length, highest, path


def simulate(path, sources, analysis):
    """The abscissa, and the voltages (T, 2n) of ports that have these sources behind 50 Ω."""
    count = len(sources) // 2
    ports = [(f"{end}{k}", end) for end in LIFTS for k in range(count)]
    pins = (" ".join(f"{end}{k}" for k in [*range(count), "ref"]) for end in LIFTS)
    deck = ["test", f".include {path.name}", f"X1 {' '.join(pins)} line"]
    deck += [f"V{end} {end}ref 0 {volts}" for end, volts in LIFTS.items()]
    for (port, end), source in zip(ports, sources, strict=True):
        deck += [f"V{port} s{port} {end}ref {source}", f"R{port} s{port} {port} 50"]
    voltages = " ".join(f"v({port},{end}ref)" for port, end in ports)
    deck += [".control", "set wr_singlescale", "set num_threads=1", analysis]
    deck += [f"wrdata out.txt {voltages}", "quit", ".endc", ".end\n"]
    (path.parent / "deck.cir").write_text("\n".join(deck))
    done = subprocess.run(
        ["ngspice", "-b", "deck.cir"],
        cwd=path.parent,
        capture_output=True,
        text=True,
        timeout=30,
        check=True,
    )
    assert not re.search("(?i)singular|error|warning|gmin", done.stdout + done.stderr)
    table = np.loadtxt(path.parent / "out.txt", ndmin=2)
    values = np.ascontiguousarray(table[:, 1:])
    return table[:, 0], values.view(complex) if analysis.startswith("ac") else values


def test_it_has_ordinary_passive_elements_and_states_its_band(piece):
    _, _, highest, path = piece
    elements = [text.split() for text in path.read_text().splitlines() if text[0] not in "*."]
    assert {words[0][0] for words in elements} <= set("RCEFGVX")
    assert all(float(words[3]) > 0 for words in elements if words[0][0] in "RC")
    assert float(re.search(r"from 0 to (\S+) Hz", path.read_text())[1]) == highest


def test_ac(piece):
    line, length, highest, path = piece
    count = 2 * len(line.C)
    for port in (0, count - 1)[: len(line.C)]:
        drive = np.eye(count)[port]
        sources = [f"DC 0 AC {2 * wave}" for wave in drive]
        for sweep in (f"lin 97 {highest / 97} {highest}", f"dec 5 {highest / 1e6} {highest / 10}"):
            f, voltages = simulate(path, sources, f"ac {sweep}")
            assert np.abs(voltages - drive - line.s_parameters(f, length) @ drive).max() < 5e-3


def test_dc_holds_for_a_long_time(piece):
    line, length, _, path = piece
    drive = np.linspace(1, -0.5, 2 * len(line.C))
    expected = drive + line.s_parameters(0, length).real @ drive
    _, voltages = simulate(path, [f"DC {2 * wave}" for wave in drive], "tran 0.2m 10m")
    for found in (voltages[0], voltages[-1]):
        drop = np.subtract(*np.split(found, 2))  # which is far smaller than the voltages
        assert drop == approx(np.subtract(*np.split(expected, 2)), rel=2e-3, abs=1e-6)
        assert found == approx(expected, abs=1e-3)


def test_a_pulse(piece):
    line, length, highest, path = piece
    width = 0.6 / highest  # of a Gaussian whose spectrum is below 1e-3 at the top of the band
    end = 10 * width + 2.5 * length * line.delay[-1]
    t = np.arange(2**14) * width / 20
    pulse = np.exp(-((t / width - 5) ** 2) / 2)
    points = " ".join(f"{when:.6e} {2 * v:.6e}" for when, v in zip(t, pulse[:201], strict=False))
    sources = [f"PWL({points})", *["0"] * (2 * len(line.C) - 1)]
    times, voltages = simulate(path, sources, f"tran {width / 20} {end} 0 {width / 20}")

    f = np.fft.rfftfreq(len(t), t[1])
    f = f[f <= highest]
    gains = line.s_parameters(f, length)[:, :, 0] + np.eye(2 * len(line.C))[0]
    expected = np.fft.irfft(gains.T * np.fft.rfft(pulse)[: len(f)], len(t))
    assert expected[len(line.C)].max() > 0.1
    for found, wanted in zip(voltages.T, expected, strict=True):
        assert np.abs(found - np.interp(times, t, wanted)).max() < 5e-3


def test_a_long_line_gets_a_lower_band_or_a_message(tmp_path):
    cable = ig.line(circle(), circle(radius=3), units="mm", conductivity=np.inf)
    assert "DC to 90 MHz" in cable.write_spice(tmp_path / "a.lib", "100m", "1MHz")
    with pytest.raises(ig.InputError, match="lower the top of the band"):
        cable.write_spice(tmp_path / "a.lib", "1km", highest="100GHz")


def test_mutual_resistance_is_kept(tmp_path):
    """A far end that is open on one line sees the other's drop along their common return."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    wires = [circle((x, 0), 1) for x in (-3, 3)]
    line = ig.line(wires, rectangle((-1, 3), (1, 4)), units="um", tolerance=1e-3)
    line.write_spice(tmp_path / "a.lib", "1mm", highest="1GHz")
    _, [[a0, a1, b0, b1]] = simulate(tmp_path / "a.lib", ["1", "0", "0", "0"], "dc Va0 1 1 1")
    own, common = 1e-3 / 5.8e7 / (np.array([np.pi, 2]) * 1e-12)
    currents = np.array([b0, b1]) / 50
    assert [a0 - b0, a1 - b1] == approx(own * currents + common * currents.sum(), rel=1e-3)
