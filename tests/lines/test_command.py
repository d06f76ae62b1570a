"""`igabem-petsc line`: design, messages, and its files in the programs that read them."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import skrf
from pytest import approx

from igabem_petsc.cli import main

STRIP = (
    "microstrip --width 0.3mm --height 0.2mm --thickness 35um --permittivity 4.2 --tolerance 1e-6"
)
COAX = "coax --inner-diameter 1mm --outer-diameter 3.5mm --permittivity 2.25"
THREE = """units = "mm"
[parameters]
r = 0.2
[[material]]
rectangle = [[-inf, 0], [inf, 0.9]]
permittivity = 4
[[curve]]
polyline = [[-inf, 0], [inf, 0]]
ground = true
""" + "".join(
    f'[[curve]]\ncircle = {{center = [{x}, {y}], radius = "r"}}\n'
    for x, y in [(0, 0.5), (0.7, 1.2), (1.7, 0.6)]
)


@pytest.fixture
def line(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("three.toml").write_text(THREE)

    def run(words, status=0):
        assert main(["line", *words.split()]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in words else out

    return run


def test_summary_json_and_the_printed_file_agree(line):
    data = line(f"{COAX} --json")
    assert data["impedance"] == approx(59.9584916 / 1.5 * np.log(3.5))
    assert data["R"][0][0] == approx(3.381500026) and data["effective_permittivity"] == approx(
        [2.25]
    )
    assert re.search(r"Impedance +50\.0758\d* ohm", line(f"{COAX} --plot field.png"))
    Path("coax.toml").write_text(line(f"{COAX} --print"))
    edited = line("coax.toml --set outer_diameter=7000um --json")
    assert edited["impedance"] == approx(59.9584916 / 1.5 * np.log(7))
    assert edited["parameters"]["outer_diameter"] == 7


def test_a_drawing(line):
    shutil.copy(Path(__file__).parents[2] / "examples" / "coax.svg", ".")
    drawn = line("coax.svg --units mm --permittivity 2 --loss-tangent 0.01 --json")
    assert drawn["G"][0][0] == approx(2e9 * np.pi * 0.01 * drawn["C"][0][0])
    assert drawn["delay"] == approx([2**0.5 / 299792458], abs=0)


@pytest.mark.parametrize("start", ["0.1mm", "0.3mm", "1mm"])
def test_a_width_for_50_ohm_takes_at_most_six_evaluations(line, start):
    found = line(f"{STRIP} --width {start} --target impedance=50 --vary width --json")
    assert found["evaluations"] <= 6
    again = line(f"{STRIP} --width {found['parameters']['width']}mm --tolerance 1e-8 --json")
    assert again["impedance"] == approx(50, rel=2e-6)


def test_an_unreachable_target_gives_the_range(line):
    message = line(f"{COAX} --target impedance=5000 --vary inner_diameter", 2)
    low, high = map(float, re.search(r"ranges from (\S+) to (\S+)\. ", message).groups())
    assert low < 2 and high == approx(39.97 * np.log(3500), rel=0.01)


def test_a_sweep_is_shared_among_ranks(line, mpiexec):
    words = f"{COAX} --sweep outer_diameter=2mm:6mm:5 --sweep frequency=1MHz:1GHz:2"
    words += " --csv a.csv --plot a.png"
    done = mpiexec(3, "-m", "igabem_petsc", "line", *words.split(), "--json", cwd=Path.cwd())
    exact = 59.9584916 / 1.5 * np.log(np.arange(2, 7)).repeat(2)
    assert [case["impedance"] for case in json.loads(done.stdout)["sweep"]] == approx(exact)
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [float(row["impedance"]) for row in rows] == approx(exact)
    assert float(rows[1]["R"]) > 25 * float(rows[0]["R"]) and Path("a.png").stat().st_size


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{STRIP} --width 0.3", "width is 0.3 with no unit; write 0.3mm"),
        (f"{STRIP} --length 5 --spice a.lib", "no unit"),
        (f"{STRIP} --width 3furlong", "no unit of length"),
        (f"{STRIP} --height 0mm", "must be positive"),
        (f"{STRIP} --touchstone a.s4p --length 1m", ".s2p"),
        (f"{STRIP} --target odd_impedance=50 --vary width", "symmetric pair"),
        (f"{STRIP} --sweep width=1mm:2mm", "FROM:TO:COUNT"),
        ("microstrip --width 1mm --permittivity 4", "needs its height"),
        ("microstirp", "try microstrip"),
        (
            "stripline --units mm --width 1 --height 1 --offset 0.5 --permittivity 2",
            "touches a ground",
        ),
        ("three.toml --set r=0.5", "touch"),
        ("three.toml --width 1mm", "use --set"),
    ],
)
def test_messages(line, words, message):
    assert message in line(words, 2)


@pytest.mark.parametrize(
    ("cut", "message"), [("ground = true", "no ground"), ('units = "mm"', "no units")]
)
def test_what_a_file_lacks(line, cut, message):
    Path("a.toml").write_text(THREE.replace(cut, ""))
    assert message in line("a.toml", 2)


def test_scikit_rf_reads_one_line_as_its_own(line):
    line(
        f"{COAX} --loss-tangent 0.01 --length 1m --band 1e6:5e9:40 --touchstone a.s2p --rlgc a.csv"
    )
    network, (_, R, L, G, C) = (
        skrf.Network("a.s2p"),
        np.loadtxt("a.csv", delimiter=",", skiprows=1).T,
    )
    medium = skrf.media.DistributedCircuit(network.frequency, z0_port=50, R=R, L=L, G=G, C=C)
    assert network.s == approx(medium.line(1, "m").s, abs=1e-9)


def test_scikit_rf_finds_three_lines_reciprocal_and_passive(line):
    line("three.toml --length 100 --band 0:5GHz:21 --touchstone a.s6p --tolerance 1e-6")
    network = skrf.Network("a.s6p")
    assert network.is_reciprocal(tol=1e-9) and network.is_passive(tol=1e-9)
    assert np.abs(network.s[0, 3:, :3]) == approx(np.eye(3), abs=1e-3)  # at DC, straight through


@pytest.mark.parametrize("source", ["three.toml", COAX])
def test_ngspice_agrees_with_modal_theory(line, source):
    if not shutil.which("ngspice"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("ngspice is not installed")
    data = line(f"{source} --conductivity inf --length 0.1m --spice a.lib --tolerance 1e-6 --json")
    lines = range(1, len(data["C"]) + 1)
    pins = " ".join(" ".join(f"{end}{k}" for k in lines) + " 0" for end in "ab")
    deck = ["test", ".include a.lib", f"X1 {pins} line", "V1 s 0 PWL(0 0 0.05n 1 9n 1)"]
    deck += [f"Ra{k} a{k} {'s' if k == 1 else 0} 30\nRb{k} b{k} 0 75" for k in lines]
    late = 0.1 * data["delay"][-1] + 0.3e-9  # all modes have arrived, and no echo has
    times = {"a": 0.45e-9, "b": late}
    deck += [f".meas tran v{e}{k} FIND v({e}{k}) AT={t}" for e, t in times.items() for k in lines]
    Path(".spiceinit").write_text("set num_threads=1")
    Path("a.cir").write_text("\n".join([*deck, ".tran 2p 1n", ".end\n"]))
    out = subprocess.run(
        ["ngspice", "-b", "a.cir"], capture_output=True, text=True, timeout=60, check=True
    ).stdout
    z, one = np.array(data["impedance_matrix"]), np.eye(len(lines))
    near = z @ np.linalg.solve(z + 30 * one, one[0])
    far = 150 * np.linalg.solve(z + 75 * one, near)
    found = [float(value) for value in re.findall(r"(?m)^v[ab]\d += +(\S+)", out)]
    assert found == approx([*near, *far], abs=1e-3)


def test_a_sweep_gives_each_kind_of_warning_once(capsys):
    sweeps = "--sweep outer_diameter=3mm:4mm:2 --sweep frequency=1kHz:100GHz:2"
    assert main(["line", *f"{COAX} {sweeps}".split()]) == 0
    said = capsys.readouterr().err
    assert said.count("wavelengths") == 1
