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
from scipy.special import ive, kve

from igabem_petsc.cli import main

FILES = Path(__file__).parent / "files"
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
    shutil.copytree(FILES, "files")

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
    assert drawn["delay"] == approx([2**0.5 / 299792458], rel=1e-12, abs=0)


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
        ("three.toml --set r=5GHz", "frequency"),
        (f"{COAX} --sweep frequency=1:3GHz:3", "ambiguous"),
        (f"{COAX} --length 1m --touchstone a.s2p --mixed-mode", "need pairs"),
        (f"{COAX} --roughness 1um --nodule-radius 1um --surface-ratio 2", "keep one model"),
        ("twin-lead --diameter 1mm --spacing 2mm --sheet-thickness 1um", "solid bodies"),
        ("files/silicon.toml", "add `permittivity`"),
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


@pytest.mark.parametrize(
    ("name", "frequency", "R", "L", "error"),
    [
        ("coax_foil", "0", 0.3099283, 300.89545, 1e-6),
        ("coax_foil", "1M", 0.3767809, 264.0631, 1e-6),
        ("wide", "1MHz", 0.8241, 69.99, 1e-4),
        ("coplanar", "30MHz", 7.372, 357.9, 2e-4),
        ("film", "10G", 15880, 472.4, 4e-4),
    ],
)
def test_eddy_currents_by_bessel_functions_and_finite_elements(line, name, frequency, R, L, error):
    data = line(f"files/{name}.toml --frequency {frequency} --tolerance 1e-6 --json")
    assert (data["R"][0][0], 1e9 * data["inductance"][0][0]) == approx((R, L), rel=error)
    assert np.add(data["L"], data["internal_inductance"]) == approx(np.array(data["inductance"]))
    assert data["resistance_error_estimate"] <= 1e-6 and not data["warnings"]


def test_the_sequences_of_a_sheathed_cable_and_the_loss_of_each_mode(line):
    """The positive sequence is by multipoles, and the zero sequence by finite elements."""
    data = line("files/three_phase.toml --frequency 50 --dielectric-frequency 50 --json")
    R, L = np.array(data["R"]), 1e9 * np.array(data["inductance"])
    assert [R[0, 0] - R[0, 1], R[0].sum()] == approx([7.6460657e-5, 1.726236e-3], rel=1e-6)
    assert [L[0, 0] - L[0, 1], L[0].sum()] == approx([264.73629, 362.603], rel=2e-6)
    assert data["modes"][np.argmax(data["attenuation"])] == approx([1, 1, 1])


def test_a_substrate_conducts_by_key_or_by_flag(line):
    text = (FILES / "silicon.toml").read_text()
    Path("key.toml").write_text(text.replace("y = 2", 'y = "2S/m"\npermittivity = 11.9'))
    Path("flag.toml").write_text(text.replace("conductivity = 2", "permittivity = 11.9"))
    flags = "--conductivity inf --tolerance 1e-6 --json"
    slow = line(f"key.toml --frequency 1MHz {flags}")
    # Far below its relaxation, the silicon is a ground plane under the oxide.
    on_oxide = "microstrip --units um --width 10 --height 5 --thickness 3 --permittivity 4.1"
    assert slow["capacitance"][0][0] == approx(line(f"{on_oxide} {flags}")["C"][0][0], 1e-3, abs=0)
    fast = line(f"flag.toml --substrate-conductivity silicon=2 --frequency 1THz {flags}")
    share = fast["energy_share"]["silicon"][0] * fast["C"][0][0]
    assert fast["G"][0][0] == approx(2 / (11.9 * 8.8541878e-12) * share, rel=1e-4)


def test_a_nearly_symmetric_pair_has_a_differential_impedance(line):
    data = line("files/broadside.toml --conductivity inf --tolerance 1e-5 --json --set h2=0.241")
    Z = np.array(data["impedance_matrix"])
    assert data["differential_impedance"] == approx([1, -1] @ Z @ [1, -1])
    assert 1e-4 < data["imbalance"] < 1e-3


def test_crosstalk_and_mixed_modes_of_a_pair(line):
    pair = "microstrip --units mm --width 1 --spacing 1.5 --height 0.5 --permittivity 4"
    files = "--length 20 --band 0:1G:5 --touchstone a.s4p --mixed-mode"
    data = line(f"{pair} {files} --conductivity inf --tolerance 1e-5 --json")
    even, odd = data["even_impedance"], data["odd_impedance"]
    assert data["near_end_crosstalk"][0][1] == approx((even - odd) / (even + odd) / 2, rel=2e-3)
    assert data["far_end_crosstalk"][0][1] == approx(-np.ptp(data["delay"]) / 2, rel=2e-3, abs=0)
    network = skrf.Network("a.s4p")
    for mode, z, delay in zip("DC", (odd, even), data["delay"], strict=True):
        near, far = np.flatnonzero(network.port_modes == mode)
        phase = 2 * np.pi * network.f * 0.02 * delay
        passed = 1 / (np.cos(phase) + 0.5j * (z / 50 + 50 / z) * np.sin(phase))
        assert network.s[:, far, near] == approx(passed, abs=1e-5)
    assert data["mixed_mode_db"][3][2] == approx(20 * np.log10(abs(passed[-1])), abs=1e-4)


def test_floating_conductors_and_several_bodies_in_a_file(line):
    wires = THREE.replace("[[curve]]\ncircle", '[[curve]]\nname = "a"\ncircle')
    head, _, tail = wires.rpartition('name = "a"')
    Path("a.toml").write_text(f'{head}name = "idle"\nfloating = 0{tail}')
    flags = "--conductivity inf --tolerance 1e-6 --derivatives r --json"
    each, data = line(f"three.toml {flags}"), line(f"a.toml {flags}")
    C = np.array(each["C"])
    voltages = np.array([1, 1, -C[2, :2].sum() / C[2, 2]])
    assert data["conductors"] == ["a"]
    assert data["C"][0][0] == approx(voltages @ C @ voltages, rel=1e-5, abs=0)
    rate = voltages @ each["derivatives"]["r"]["C"] @ voltages
    assert data["derivatives"]["r"]["C"][0][0] == approx(rate, rel=1e-4, abs=0)


def test_a_frequency_sweep_on_two_ranks_shows_what_holds_at_each(mpiexec, tmp_path):
    words = f"{COAX} --sweep frequency=10k:100M:41:log --csv a.csv"
    done = mpiexec(2, "-m", "igabem_petsc", "line", *words.split(), cwd=tmp_path)
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    s = 2j * np.pi * table["frequency"]
    a, b = np.multiply.outer([0.5e-3, 1.75e-3], np.sqrt(s * 4e-7 * np.pi * 5.8e7))
    Z = 2e-7 * s * (np.log(3.5) + ive(0, a) / ive(1, a) / a + kve(0, b) / kve(1, b) / b)
    Y = s * 2.25 / (2e-7 * 299792458**2 * np.log(3.5))
    assert table["R"] == approx(Z.real, rel=1e-3)
    exact = np.sqrt(Z / Y).real, (np.sqrt(Z * Y).imag * 299792458 / s.imag) ** 2
    assert table["impedance_at_frequency"] == approx(exact[0], rel=1e-3)
    assert table["effective_permittivity_at_frequency"] == approx(exact[1], rel=1e-3)
    shown = np.loadtxt(done.stdout.splitlines()[5:46])
    assert shown[:, 1:3] == approx(np.transpose(exact), rel=2e-3)


def test_after_one_collective_call_a_rank_may_solve_alone(mpiexec):
    code = """if True:
        import igabem_petsc as ig
        layers = [ig.Material(None, 11.9, name="si"), ig.Material(ig.circle(radius=0.6), 4.1)]
        bodies = ig.circle(radius=0.5), ig.circle(radius=2)
        line = ig.line(*bodies, units="mm", materials=layers, material_conductivities={"si": 2})
        line.rlgc([1e5, 2e5, 1e5 * (3 + ig.rank())])
        if ig.rank() == 1:
            print(line.rlgc(1e9).G[0, 0])
    """
    assert float(mpiexec(2, "-c", code).stdout) == approx(2.721382163, rel=1e-8)


def test_a_flag_for_one_conductor_leaves_the_files_other_metal(line):
    R = line("files/coax_foil.toml --conductivity core=29MS/m --frequency 0 --json")["R"][0][0]
    assert approx(1 / (29 * np.pi * 0.5**2) + 1 / (35 * np.pi * (1.759**2 - 1.75**2))) == R


def test_what_is_taken_or_left_unused_is_said(capsys, tmp_path):
    def said(words):
        assert main(["line", *words.split(), "--conductivity", "inf"]) == 0
        return capsys.readouterr().err

    text = said("stripline --units mm --width 1 --gap 1 --height 2 --permittivity 2 --band 1G:2G")
    assert "makes this stripline a pair" in text and "--band is not used" in text
    assert "does not hold --conductivity, --frequency" in said(f"{COAX} --print --frequency 1M")
    drawing = Path(__file__).parents[2] / "examples" / "coax.svg"
    assert re.search("read in mm, so it is .* mm wide", said(f"{drawing} --units mm"))
    (path := tmp_path / "a.toml").write_text(THREE.replace("= 4", "= 4\nsource = 1"))
    assert "does not use a material's `source`" in said(f"{path} --tolerance 1e-2")


def test_a_swept_gap_is_the_spacing_of_a_pair(line):
    flags = "stripline --units mm --width 1 --height 2 --permittivity 2 --json"
    swept = line(f"{flags} --sweep gap=0.5:1:2")["sweep"]
    alone = line(f"{flags} --spacing 1")
    assert swept[1]["odd_impedance"] == approx(alone["odd_impedance"])


@pytest.mark.parametrize(
    ("sizes", "vary"),
    [
        ("stripline --width 0.1mm --offset 0.1mm --thickness 18um", "height"),
        ("microstrip --height 40um --thickness 35um --etch 20um", "width"),
    ],
)
def test_a_search_starts_where_the_line_has_room(line, sizes, vary):
    flags = f"--permittivity 4 --tolerance 1e-4 --target impedance=45 --vary {vary} --json"
    assert line(f"{sizes} {flags}")["impedance"] == approx(45, rel=2e-4)


def test_every_flag_takes_the_gap_of_a_pair_for_its_spacing(line):
    flags = "stripline --units mm --width 1 --height 2 --permittivity 2 --tolerance 1e-4 --json"
    by_gap = line(f"{flags} --gap 1 --derivatives gap --tolerances gap=10um")
    by_spacing = line(f"{flags} --spacing 1 --derivatives spacing --tolerances spacing=10um")
    assert by_gap | {"seconds": 0} == by_spacing | {"seconds": 0}


def test_a_field_that_is_lost_in_rounding_is_not_converged(line):
    film = "cpw --width 10um --gap 6um --thickness 20nm --permittivity 11.9 --tolerance 1e-4"
    assert "not converged" in line(f"{film} --frequency 1e-6", status=1)
