"""scripts/run, on a small stand-in checkout that borrows the PETSc of these tests."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

SCRIPTS = Path(__file__).parents[2] / "scripts"
PROJECT = """
[project]
dependencies = ["numpy"]
optional-dependencies = { cad = [], plot = [], test = [] }
scripts = { greet = "greeter:main" }
"""
COMPILED = f"""{PROJECT}name = "stand-in"
version = "1"
[build-system]
requires = ["setuptools>=77", "Cython"]
[[tool.setuptools.ext-modules]]
name = "igabem_petsc.native.compiled"
sources = ["igabem_petsc/native/compiled.pyx"]
"""
GREETER = "import sys\ndef main():\n    print(sys.argv)\n    return 3\n"


class Checkout:
    def __init__(self, home):
        self.home = home
        self.root = home / "my checkout"
        shutil.copytree(SCRIPTS / "setup", self.root / "scripts" / "setup")
        shutil.copy(SCRIPTS / "run", self.root / "scripts")
        (self.root / "pyproject.toml").write_text(PROJECT)
        (self.root / "greeter.py").write_text(GREETER)

    def start(self, *command, **variables):
        env = {k: v for k, v in os.environ.items() if not k.endswith(("_THREADS", "IGABEM_ENV"))}
        env.pop("PYTHONPATH", None)  # it may lead to the real package
        env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
        env |= {"XDG_CACHE_HOME": str(self.home / "cache"), "IGABEM_ROUTE": "existing"} | variables
        script = self.root / "scripts" / "run"
        pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
        return subprocess.Popen([script, *command], env=env, cwd=self.home, text=True, **pipes)

    def run(self, *command, **variables):
        return finish(self.start(*command, **variables))


def finish(process, text=""):
    stdout, stderr = process.communicate(text, timeout=300)
    return process.returncode, stdout, stderr


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """An interrupted set-up, and then two first runs at once."""
    checkout = Checkout(tmp_path_factory.mktemp("run"))
    process = checkout.start("echo", "too early")
    next(line for line in process.stderr if "using the petsc4py" in line)
    process.terminate()
    interrupted = finish(process)
    both = [checkout.start("cat"), checkout.start("cat")]
    return checkout, interrupted, [finish(process, "typed\n") for process in both]


@pytest.fixture
def checkout(first_runs):
    return first_runs[0]


def test_an_interrupted_set_up_ends_by_the_signal_and_runs_nothing(first_runs):
    assert first_runs[1][:2] == (-signal.SIGTERM, "")


def test_concurrent_first_runs_prepare_once_and_keep_off_stdin_and_stdout(first_runs):
    results = first_runs[2]
    assert [result[:2] for result in results] == [(0, "typed\n")] * 2, results
    assert sum("preparing" in result[2] for result in results) == 1


def test_later_runs_are_silent_and_pass_arguments_and_status(checkout):
    assert checkout.run("greet", "a b", "", "*") == (3, "['greet', 'a b', '', '*']\n", "")


def test_the_command_replaces_the_script_and_so_gets_its_signals(checkout):
    process = checkout.start("sh", "-c", "echo $$ $PWD")
    assert finish(process)[1] == f"{process.pid} {checkout.home}\n"


def test_four_ranks_run(checkout):
    probe = SCRIPTS / "setup" / "probe.py"
    status, stdout, stderr = checkout.run("mpiexec", "-n", "4", "python", probe, "4")
    assert (status, stdout.count("PETSc")) == (0, 1), stderr


def test_the_probe_notices_a_wrong_number_of_ranks(checkout):
    status, _, stderr = checkout.run("python", SCRIPTS / "setup" / "probe.py", "2")
    assert status == 1
    assert "do not share one MPI" in stderr


def test_one_blas_thread_unless_the_user_chose(checkout):
    show = ("sh", "-c", "echo $OMP_NUM_THREADS,$OPENBLAS_NUM_THREADS")
    assert checkout.run(*show)[1] == "1,1\n"
    assert checkout.run(*show, OMP_NUM_THREADS="4")[1] == "4,\n"


def test_blas_kernels_are_named_outside_a_job_and_ci_unless_the_user_chose(checkout):
    def seen(**variables):  # by a shell, which runs no BLAS
        variables = {"OPENBLAS_CORETYPE": "", "CI": ""} | variables
        return checkout.run("sh", "-c", "echo $OPENBLAS_CORETYPE", **variables)[1].strip()

    info = Path("/proc/cpuinfo")
    flags = info.read_text().split() if info.exists() and not shutil.which("srun") else []
    assert seen() == ("SkylakeX" if "avx512vl" in flags else "Haswell" if "avx2" in flags else "")
    assert seen(OPENBLAS_CORETYPE="Nehalem") == "Nehalem"
    assert seen(SLURM_JOB_ID="1") == seen(CI="true") == ""


def test_a_batch_job_keeps_the_sites_transport(checkout, monkeypatch):
    monkeypatch.delenv("OMPI_MCA_pml")
    assert checkout.run("sh", "-c", "echo $OMPI_MCA_pml", SLURM_JOB_ID="1")[1] == "\n"


def test_changed_requirements_are_installed_and_petsc_is_kept(checkout):
    (checkout.root / "pyproject.toml").write_text(PROJECT.replace('"numpy"', '"numpy", "scipy"'))
    # The first command after a set-up must not inherit Python's ignored SIGPIPE.
    status, _, stderr = checkout.run("sh", "-c", "kill -PIPE $$")
    assert status == -signal.SIGPIPE
    assert "installing the requirements" in stderr
    assert "using the petsc4py" not in stderr


def test_the_core_is_rebuilt_when_a_source_changes_but_no_compiler_is_installed(checkout):
    loops = checkout.root / "igabem_petsc" / "native" / "loops"
    loops.mkdir(parents=True)
    for name in ("README.md", "LICENSE", "igabem_petsc/__init__.py"):
        (checkout.root / name).touch()
    (loops.parent / "__init__.py").touch()
    (loops.parent / "compiled.pyx").write_text('include "loops/value.pxi"')
    (checkout.root / "pyproject.toml").write_text(COMPILED)
    show = "python", "-c", "from igabem_petsc.native.compiled import VALUE; print(VALUE)"
    mocks = checkout.home / "mocks"
    mocks.mkdir()
    for name in ("apt-get", "sudo"):
        (mocks / name).write_text(f'#!/bin/sh\ntouch "{mocks}/called"\n')
        (mocks / name).chmod(0o755)
    path = os.pathsep.join([str(mocks), str(Path(sys.executable).parent), os.environ["PATH"]])
    status, _, stderr = checkout.run(*show, CC="no-such-compiler", PATH=path)
    assert (status, (mocks / "called").exists()) == (125, False)
    assert "installs no system package" in stderr and "gcc" in stderr
    for value in (1, 2):
        (loops / "value.pxi").write_text(f"VALUE = {value}")
        status, stdout, stderr = checkout.run(*show)
        assert (status, stdout, "compiling" in stderr) == (0, f"{value}\n", True), stderr
    assert checkout.run(*show) == (0, "2\n", "")


def test_a_folder_of_the_users_is_not_taken_over(tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "draft.tex").touch()
    status, stdout, stderr = Checkout(tmp_path).run("echo", "ran", IGABEM_ENV="thesis")
    assert (status, stdout) == (125, "")
    assert "new or empty folder" in stderr
    assert os.listdir(tmp_path / "thesis") == ["draft.tex"]


def test_an_unknown_route_is_refused_and_the_environment_kept(checkout):
    status, _, stderr = checkout.run("true", IGABEM_ROUTE="conda")
    assert status == 125
    assert "existing, debian, pypi" in stderr
    assert checkout.run("true") == (0, "", "")
