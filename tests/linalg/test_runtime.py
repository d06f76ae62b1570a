"""Finding PETSc and MPI, and what happens when they are missing or do not match."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.parallel.launch import launched_ranks
from igabem_petsc.parallel.runtime import diagnose, get_communicator, rank, require_petsc

PRELUDE = "from igabem_petsc.parallel.runtime import *\n"
NO_PETSC = "import sys; sys.modules['petsc4py'] = None\n"


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", PRELUDE + code],
        env=os.environ | environment,
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )


def stand_in(folder, **modules):
    """Code that puts these modules, as in petsc4py__PETSc="...", ahead of the real ones."""
    for name, source in modules.items():
        package, _, module = name.partition("__")
        (folder / package).mkdir(exist_ok=True)
        (folder / package / f"{module or '__init__'}.py").write_text(source)
    return f"import sys; sys.path.insert(0, {str(folder)!r})\n"


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ("", 1),
        ("OMPI_COMM_WORLD_SIZE=4", 4),
        ("PMI_SIZE=3 PMI_RANK=0", 3),
        ("PMIX_RANK=2", 3),
        ("PMIX_RANK=0", 1),
        ("SLURM_NTASKS=8 SLURM_PROCID=0", 1),
        ("SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1", 1),
        ("SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1", 1),
        ("SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=8", 8),
        ("SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=1", 1),
        ("PMI_SIZE=", 1),
    ],
)
def test_launchers(environment, expected):
    assert launched_ranks(dict(pair.split("=") for pair in environment.split())) == expected


def test_communicators():
    petsc = require_petsc()
    from mpi4py import MPI

    for comm in (None, petsc.COMM_SELF, MPI.COMM_SELF):
        assert (rank(comm), get_communicator(comm).size) == (0, 1)
    for comm in ("world", MPI.COMM_NULL, petsc.COMM_NULL):
        with pytest.raises(InputError, match="communicator"):
            get_communicator(comm)


def test_without_petsc_one_process_solves_and_says_so_once():
    result = python(
        NO_PETSC + "from toy_operators import *\n"
        "for kind in 'definite', 'general':\n"
        "    print(solve_for(example(kind), get_communicator(), kind)[1])\n"
        "require_petsc()"
    )
    assert [float(error) < 1e-11 for error in result.stdout.split()] == [True, True]
    assert result.stderr.count("with SciPy") == 1
    assert "SetupError" in result.stderr and "petsc4py" in result.stderr.splitlines()[-1]


FAKE_PETSC = """
from numpy import {} as ScalarType
class Sys:
    isInitialized = lambda: True
    hasExternalPackage = lambda name: name == "mpiuni"
"""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "petsc4py is not installed"),
        ("raise ImportError('no libpetsc')", "does not load (no libpetsc)"),
        (FAKE_PETSC.format("complex128"), "computes in complex128"),
        (FAKE_PETSC.format("float32"), "computes in float32"),
        (FAKE_PETSC.format("float64"), "built without MPI"),
    ],
    ids=["missing", "broken", "complex", "single", "serial"],
)
def test_several_ranks_refuse_an_unusable_petsc(tmp_path, source, message):
    code = source and stand_in(
        tmp_path, petsc4py="def init(args, comm): pass", petsc4py__PETSc=source
    )
    last = python((code or NO_PETSC) + "get_communicator()", PMI_SIZE="2").stderr.splitlines()[-1]
    assert "SetupError: Several ranks" in last and message in last


def test_a_launcher_of_another_mpi_is_refused():
    assert "each sees only itself" in python("get_communicator()", MV2_COMM_WORLD_SIZE="2").stderr


def test_mpi4py_on_another_library_is_refused(tmp_path):
    code = stand_in(tmp_path, mpi4py="class rc: pass", mpi4py__MPI="Is_initialized = lambda: False")
    assert (
        "different MPI libraries"
        in python(code + "get_communicator()", MV2_COMM_WORLD_SIZE="2").stderr
    )


def test_petsc_is_found_without_petsc_dir():
    result = python("print(type(get_communicator()).__name__)", PETSC_DIR="")
    assert result.stdout == "PetscCommunicator\n", result.stderr


def test_the_host_keeps_its_own_initialisation():
    result = python(
        "import sys, petsc4py; sys.argv += ['-ksp_type', 'cg']\n"
        "petsc4py.init(['host', '-options_left', '0'])\n"
        "print(get_communicator().petsc.Options().getAll(), sys.excepthook is sys.__excepthook__)"
    )
    assert result.stdout == "{'options_left': '0'} True\n", result.stderr


def test_a_missing_options_file_is_bad_input():
    result = python("initialise(['-options_file', 'absent.txt'])")
    assert "InputError: -options_file needs an existing file, not 'absent.txt'" in result.stderr


def test_an_uncaught_exception_on_one_rank_ends_the_run(mpiexec):
    code = "comm = get_communicator()\nif comm.rank: raise KeyError('only here')\ncomm.sum(1)"
    result = mpiexec(2, "-c", PRELUDE + code, check=False)
    assert result.returncode != 0 and "only here" in result.stderr


def test_an_uncaught_exception_on_all_ranks_ends_them_normally(mpiexec):
    code = (
        "import atexit; atexit.register(print, 'tidied')\nget_communicator().on_root(lambda: 1 / 0)"
    )
    result = mpiexec(2, "-c", PRELUDE + code, check=False)
    assert result.returncode == 1 and "division by zero" in result.stderr
    assert result.stdout.count("tidied") == 2 and "MPI_ABORT" not in result.stderr


def test_diagnosis_of_a_working_installation():
    version = ".".join(map(str, require_petsc().Sys.getVersion()))
    lines, healthy = diagnose()
    assert healthy and "Two ranks: working" in lines, lines
    assert any(line.startswith(f"PETSc: {version} ") for line in lines)


@pytest.mark.parametrize(
    ("source", "message"),
    [("import os; os._exit(70)", "status 70"), ("raise ImportError('no libpetsc')", "no libpetsc")],
)
def test_diagnosis_survives_a_broken_petsc4py(tmp_path, monkeypatch, source, message):
    stand_in(tmp_path, petsc4py=source)
    monkeypatch.syspath_prepend(tmp_path)
    lines, healthy = diagnose()
    assert not healthy
    assert any(message in line and "reinstall" in line.lower() for line in lines), lines


def test_without_petsc_its_options_are_named_once_as_unused():
    result = python(
        NO_PETSC + "import igabem_petsc as ig\n"
        "sys.argv += '-ksp_type cg -igabem_mat_type dense -b_pc_type lu -n 3 --own_flag'.split()\n"
        "for _ in range(2): ig.solve(ig.Dirichlet(ig.circle(), 1), elements=4)",
        PETSC_OPTIONS="-log_view",
    )
    (line,) = (line for line in result.stderr.splitlines() if "unused" in line)
    assert line.endswith(": -log_view -ksp_type -b_pc_type") and result.returncode == 0
