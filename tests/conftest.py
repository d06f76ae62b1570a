"""Settings shared by all tests, and the `mpiexec` fixture."""

import contextlib
import importlib.util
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
    "OMPI_MCA_btl": "^ofi,openib,tcp,uct,usnic",
    "OMPI_MCA_ess_singleton_isolated": "1",
    # Jobs that run side by side would all be bound to the first cores.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}
for name, value in OPEN_MPI.items():
    os.environ.setdefault(name, value)

# Initialising MPI adds variables that make a later mpiexec believe it is itself a rank.
CLEAN_ENVIRONMENT = dict(os.environ)


@pytest.fixture
def clean_environment():
    """For a process that is to start MPI by itself."""
    return dict(CLEAN_ENVIRONMENT)


def _end_job(process):
    """End mpiexec and its ranks, which have process groups of their own in its session."""
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(5)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getsid(int(entry.name)) == process.pid:
                os.kill(int(entry.name), signal.SIGKILL)


@pytest.fixture(scope="session")
def mpiexec():
    """Run `python *python_args` on `ranks` ranks and return the CompletedProcess, with text output.

    `env` is added to the environment. With `check`, a non-zero exit status fails the test.
    """
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=folders)
    if launcher is None or importlib.util.find_spec("petsc4py") is None:
        pytest.fail("This test needs PETSc and mpiexec: use `scripts/run pytest`.", pytrace=False)

    def run(
        ranks, *python_args, timeout=60, check=True, env=None, cwd=None, stderr=subprocess.PIPE
    ):
        command = [launcher, "-n", str(ranks), sys.executable, *map(str, python_args)]
        with subprocess.Popen(
            command,
            env=CLEAN_ENVIRONMENT | (env or {}),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                stdout, stderr = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                _end_job(process)
                stdout, stderr = process.communicate()
                pytest.fail(f"{command} took over {timeout} s\n{stdout}\n{stderr}", pytrace=False)
            except BaseException:
                _end_job(process)
                raise
        if check and process.returncode:
            pytest.fail(f"{command} exited with {process.returncode}\n{stdout}\n{stderr}")
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    return run
