import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from igabem_petsc.cli import main
from igabem_petsc.parallel.runtime import initialise


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def examples():
    return Path(__file__).parents[2] / "examples"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        result = Run(main([str(word) for word in words]), *capsys.readouterr())
        assert result.status == status, result.err
        return result

    yield run
    initialise([])  # PETSc's options would outlive the test
