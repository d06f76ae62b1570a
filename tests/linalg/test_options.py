"""Our options, and PETSc's as a script gets them."""

import sys
from pathlib import Path

import pytest
from toy_operators import options

from igabem_petsc.errors import InputError
from igabem_petsc.linalg.petsc.options import Settings, read_settings
from igabem_petsc.parallel import runtime
from igabem_petsc.parallel.communicator import Communicator
from igabem_petsc.parallel.launch import petsc_options


@pytest.fixture(params=["with PETSc", "without"])
def read(request, monkeypatch):
    """`read_settings` under the options in a string."""

    def read(text, prefix="", **arguments):
        communicator = runtime.get_communicator()
        if request.param == "with PETSc":
            with options(communicator, text):
                return read_settings(communicator, prefix, **arguments)
        monkeypatch.setattr(runtime, "_given", None)
        monkeypatch.setattr(sys, "argv", ["script.py", *text.split()])
        return read_settings(Communicator(), prefix, **arguments)

    return read


def test_options_override_arguments_which_override_defaults(read):
    assert read("", mat_type=None) == Settings("auto", 1e-14, "auto", "symmetric", 2_000_000)
    text = "-IGABEM_mat_type Fast -igabem_max_dofs 1e4 -igabem_fast_tolerance 1e-9"
    settings = read(text, mat_type="dense", assembly="paper")
    assert settings == Settings("fast", 1e-9, "auto", "paper", 10_000)


def test_prefixes_keep_options_apart(read):
    text = "-igabem_mat_type shell -bem_igabem_pc_type jacobi"
    assert read(text) == Settings(mat_type="shell")
    assert read(text, "bem_") == Settings(pc_type="jacobi")


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("-igabem_mat_type sparse", {}, "-igabem_mat_type must be one of auto, dense, shell, fast"),
        ("-igabem_assembly", {}, "has no value"),
        ("-igabem_mattype dense", {}, "Did you mean -igabem_mat_type"),
        ("-a_igabem_tolerance 1", {"prefix": "a_"}, "Did you mean -a_igabem_fast_tolerance"),
        *(
            (f"-igabem_fast_tolerance {v}", {}, "between 0 and 1")
            for v in ("0", "-1e-3", "nan", "x")
        ),
        *((f"-igabem_max_dofs {v}", {}, "positive whole") for v in ("0", "2.5", "inf", "-4")),
        ("", {"mat_type": 3}, "mat_type must be one of .* not 3"),
        ("", {"max_dofs": True}, "positive whole"),
        ("", {"prefix": "-bem_"}, "no leading dash"),
    ],
)
def test_bad_settings(read, text, arguments, message):
    with pytest.raises(InputError, match=message):
        read(text, **arguments)


def test_a_scripts_own_flags_are_not_petscs():
    line = (
        "a.toml -ksp_view --plot b.png -q -h -k solve -shift_by -1e-3 --my_flag -help -- -pc_type x"
    )
    assert petsc_options(line.split()) == [
        ("ksp_view", None),
        ("shift_by", "-1e-3"),
        ("help", None),
    ]


def test_initialise_again_replaces_the_options(monkeypatch):
    communicator = runtime.get_communicator()
    monkeypatch.setattr(runtime, "_given", None)
    runtime.initialise(["solve", "-igabem_mat_type", "shell"])
    assert read_settings(communicator).mat_type == "shell"
    runtime.initialise(["solve"])
    assert read_settings(communicator).mat_type == "auto"


SCRIPT = """
import sys
from toy_operators import *
from igabem_petsc.linalg.petsc.options import read_settings
from igabem_petsc.parallel.runtime import get_communicator
assert "petsc4py" not in sys.modules and "mpi4py" not in sys.modules
communicator = get_communicator()
dense = read_settings(communicator, "bem_").mat_type == "dense"
settings = {"dense": dense, "prefix": "bem_", "preconditioner": lambda x: x / 2}
assert solve_for(example("definite"), communicator, "definite", **settings)[0].converged
"""


def test_petscs_options_work_from_the_command_line(mpiexec):
    line = "--degree 3 -bem_ksp_view --json -x -bem_ksp_monitor -bem_igabem_mat_type shell -help"
    arguments = *line.split(), "-options_left"
    output = mpiexec(2, "-c", SCRIPT, *arguments, cwd=Path(__file__).parent).stdout
    for once in (
        "-bem_igabem_mat_type <auto>",
        "  0 KSP Residual norm",
        "type: cg",
        "UNPRECONDITIONED norm type",
        "  multilevel\n",
        "matrix-free boundary operator",
        "There are no unused options",
    ):
        assert output.count(once) == 1, once
    assert "-bem_ksp_rtol" in output
