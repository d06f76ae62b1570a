"""Settings shared by all tests, and the `mpiexec` fixture."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

# BLAS reads these when it loads, so they come before any import of NumPy.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

# Variables, not flags: each MPI ignores those of the others.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # Tests stay on one host, so there is no network hardware to probe for.
    "OMPI_MCA_pml": "ob1",
}
for name, value in OPEN_MPI.items():
    os.environ.setdefault(name, value)

# Initialising MPI adds variables that make a later mpiexec believe it is itself a rank.
CLEAN_ENVIRONMENT = dict(os.environ)


@pytest.fixture(scope="session")
def mpiexec():
    """Run `python *python_args` on `ranks` ranks and return the CompletedProcess, with text output.

    `env` is added to the environment. With `check`, a non-zero exit status fails the test.
    """
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=folders)
    if launcher is None:
        pytest.fail("No mpiexec: run the tests with `scripts/run pytest`.", pytrace=False)

    def run(ranks, *python_args, timeout=60, check=True, env=None, cwd=None):
        command = [launcher, "-n", str(ranks), sys.executable, *map(str, python_args)]
        with subprocess.Popen(
            command,
            env=CLEAN_ENVIRONMENT | (env or {}),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                stdout, stderr = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGTERM)
                stdout, stderr = process.communicate()
                pytest.fail(f"{command} took over {timeout} s\n{stdout}\n{stderr}", pytrace=False)
        if check and process.returncode:
            pytest.fail(f"{command} exited with {process.returncode}\n{stdout}\n{stderr}")
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    return run
