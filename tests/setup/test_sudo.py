"""When the set-up uses sudo, which is a mock here that only records its calls."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[2] / "scripts" / "setup"
INSTALL = """
import os, pathlib, sys
import consent, environment, installed
os.geteuid = lambda: 1000
consent.PATIENCE = 0.2
installed.SYSTEM_PYTHON = "/absent"
folder = environment.Environment(pathlib.Path("environment").resolve())
folder.lock()
try:
    installed.apt_install(folder, ["some-package"])
except environment.SetupError as error:
    print(error)
"""


@pytest.fixture
def install(tmp_path):
    """Try to install, and give what the terminal showed, what was printed, and sudo's calls."""
    calls = tmp_path / "calls"
    calls.touch()
    (tmp_path / "sudo").write_text(f'#!/bin/sh\necho "$@" >>"{calls}"\n')
    (tmp_path / "sudo").chmod(0o755)

    def run(typed=b"", on_terminal=("stdin", "stderr"), **variables):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, typed)
        streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        printed = subprocess.check_output(
            [sys.executable, "-SBc", INSTALL],
            env={"PATH": str(tmp_path), "PYTHONPATH": str(SETUP)} | variables,
            cwd=tmp_path,
            text=True,
            timeout=60,
            **streams | dict.fromkeys(on_terminal, terminal),
        )
        os.write(terminal, b"<end>")
        shown = b""
        while not shown.endswith(b"<end>"):
            shown += os.read(keyboard, 4096)
        os.close(terminal)
        os.close(keyboard)
        return shown.decode(), printed, calls.read_text()

    return run


@pytest.mark.parametrize("on_terminal", [["stdin"], ["stderr"]])
def test_it_asks_on_a_terminal_and_installs_after_a_yes(install, on_terminal):
    shown, printed, calls = install(b"Y\n", on_terminal)
    assert "`sudo apt-get install some-package`? [y/N]" in shown
    assert calls.endswith(" some-package\n") and not printed


@pytest.mark.parametrize("typed", [b"n\n", b"\n", b"\x04", b""], ids=["no", "enter", "end", "away"])
def test_without_a_yes_sudo_is_never_started(install, typed):
    shown, printed, calls = install(typed)
    assert "[y/N]" in shown and not calls
    assert "run as root: apt-get install some-package" in printed


@pytest.mark.parametrize("how", [{"on_terminal": []}, {"CI": "true"}, {"IGABEM_SUDO": "yes"}])
def test_an_unattended_run_goes_ahead(install, how):
    shown, _, calls = install(**how)
    assert "[y/N]" not in shown and calls.endswith(" some-package\n")


@pytest.mark.parametrize(("policy", "phrase"), [("no", "not allowed"), ("nein", "ask, yes, no")])
def test_sudo_can_be_forbidden_in_advance(install, policy, phrase):
    _, printed, calls = install(on_terminal=[], IGABEM_SUDO=policy, CI="true")
    assert phrase in printed and not calls
