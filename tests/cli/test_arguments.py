import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from igabem_petsc.cli.arguments import parse_arguments
from igabem_petsc.cli.commands import check
from igabem_petsc.cli.console import Console
from igabem_petsc.cli.report import figure


@pytest.mark.parametrize(
    ("line", "petsc"),
    [
        ("solve a.toml --json -ksp_type gmres -ksp_monitor", "-ksp_type gmres -ksp_monitor"),
        ("solve -ksp_monitor a.toml --json", "-ksp_monitor"),
        ("solve -ksp_monitor --json a.toml -help", "-ksp_monitor -help"),
        ("-log_view solve -pc_type lu a.toml --json", "-log_view -pc_type lu"),
        ("solve --json -log_view :log.txt a.toml", "-log_view :log.txt"),
        ("solve a.toml -pc_factor_shift_amount -1e-3 --json", "-pc_factor_shift_amount -1e-3"),
        ("solve --json -ksp_view -- a.toml", "-ksp_view"),
    ],
)
def test_petsc_options_pass_through(line, petsc):
    arguments, options = parse_arguments(line.split())
    assert (arguments.command, arguments.file, arguments.json) == ("solve", "a.toml", True)
    assert options == petsc.split()


def test_negative_numbers_are_values():
    arguments, _ = parse_arguments(["evaluate", "a.npz", "--point", "-1e-3", "-.5"])
    assert arguments.point == [[-1e-3, -0.5]]
    arguments, _ = parse_arguments(["capacitance", "a.dxf", "--voltages", "-1e3", "-5V=-5"])
    assert arguments.voltages == [("", -1000), ("-5V", -5)]
    arguments, _ = parse_arguments(["capacitance", "a.dxf", "--voltages", "hv=2kV"])
    assert arguments.voltages == [("hv", 2000)]


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("", "required: COMMAND"),
        ("solve", "required: FILE"),
        ("slove a.toml", "did you mean `solve`"),
        ("a.toml", "did you mean `solve a.toml`"),
        ("solve a.toml --jsno", "did you mean --json"),
        ("solve a.toml -json", "did you mean --json"),
        ("solve a.toml --tol 1e-3", "did you mean --tolerance"),
        ("solve a.toml --ksp_type cg", "write -ksp_type"),
        ("solve a.toml b.toml", "unexpected argument 'b.toml'"),
        ("solve a.toml --tolerance 0,001", "decimals with a point"),
        ("solve a.toml --tolerance -1e-3", "between 0 and 1"),
        ("capacitance a.dxf --permittivity nan", "not a finite number"),
        ("check absent.toml", "no such file"),
        ("check a.toml --layer a", "is for drawings"),
    ],
)
def test_a_bad_command_line(cli, line, phrase):
    run = cli(*line.split(), status=2)
    assert phrase in run.err
    assert (run.out, run.err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("line", "phrase"),
    [("-h", "capacitance"), ("-help", "capacitance"), ("solve -help", "--tolerance")],
)
def test_help(cli, line, phrase):
    assert phrase in cli(*line.split()).out


def test_version(cli):
    assert cli("--version").out.startswith("igabem-petsc ")


@pytest.mark.parametrize(("healthy", "status"), [(True, 0), (False, 2)])
def test_info_fails_if_the_installation_is_broken(cli, monkeypatch, healthy, status):
    monkeypatch.setattr("igabem_petsc.parallel.runtime.diagnose", lambda: (["a", "b"], healthy))
    assert cli("info", status=status).out == "a\nb\n"


@pytest.mark.parametrize(
    ("error", "status", "phrase"),
    [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 2, "memory"), (KeyError, 3, "report")],
)
def test_other_endings_are_not_taken_for_an_unconverged_solve(
    cli, monkeypatch, error, status, phrase
):
    def fail(*_):
        raise error

    monkeypatch.setattr(check, "run", fail)
    assert phrase in cli("check", "a.toml", status=status).err


def test_a_closed_pipe_is_no_error(examples):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "igabem_petsc", "check", examples / "l_shape.toml"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (run.returncode, run.stderr) == (0, b"")


def test_any_terminal_gets_plain_text_and_strict_json(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    console = Console()
    console.print_lines(["ü\x1b[2J\n\u202e"])
    console.print_json({"ü": np.array([[np.nan, 1], [np.inf, 2]]), "b": np.bool_(True)})
    text, data = sys.stdout.buffer.getvalue().decode().splitlines()
    assert text == r"\xfc\x1b[2J\n\u202e"
    assert json.loads(data) == {"ü": [[None, 1], [None, 2]], "b": True}


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_is_erased(monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.isatty = lambda: terminal
    console = Console()
    console.progress("busy")
    console.print_lines([])
    assert sys.stderr.getvalue() == "\rbusy\r\r    \r" * terminal


def test_summaries_show_only_digits_that_the_error_allows():
    assert figure(np.pi, 2e-5) == "3.142"
    assert figure(np.pi * 1e-3, 2e-5, scale=1) == "0.0031"
    assert figure(1e-17, 2e-5, scale=1) == "0"
