"""The manual's snippets run, and give what the manual shows."""

import doctest
import json
import math
import re
import shlex
import shutil
import tomllib
from itertools import pairwise

import manual
import pytest
from manual import PAGES, ROOT, blocks

from igabem_petsc.cli import main
from igabem_petsc.parallel.runtime import initialise

OUTPUT_FLAGS = ("--plot", "--save", "--csv", "--vtk")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    initialise([])  # PETSc's options would outlive the test


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "petsc.md"],
    ids=lambda page: page.name,
)
def test_python_blocks(page):
    manual.run_python(page)


def test_python_blocks_of_the_petsc_page_on_three_ranks(mpiexec, folder):
    mpiexec(3, manual.__file__, ROOT / "docs" / "petsc.md", cwd=folder)


@pytest.mark.parametrize(
    "code",
    [
        "print(0.1236)  # 0.1234",
        "print(2)  # 1",
        "print(False)  # True",
        "print(1.0, 2.0)  # 1.0",
        "print(1.0)",
        "if False:\n    print(1)  # 1",
    ],
)
def test_a_wrong_comment_is_noticed(code, folder):
    page = folder / "page.md"
    page.write_text(f"# Title\n\n```python\n{code}\n```\n")
    with pytest.raises(AssertionError, match="page.md"):
        manual.run_python(page)


@pytest.mark.parametrize("block", [b for page in PAGES for b in blocks(page, "toml")], ids=str)
def test_problem_files(block, folder, capsys):
    (folder / "problem.toml").write_text(block.code, encoding="utf-8")
    assert main(["solve", "problem.toml", "--json", "--tolerance", "1e-3"]) == 0
    result, problem = json.loads(capsys.readouterr().out), tomllib.loads(block.code)
    assert result["converged"] and set(problem.get("report", [])) <= set(result)
    assert len(result["potential"]) == len(problem.get("points", []))
    assert all(map(math.isfinite, result["potential"]))


def commands(page):
    """The words of each command on a page, and the output shown for it or None."""
    for block in blocks(page, "sh", "console"):
        if block.code.startswith("$ "):
            for part in re.split(r"^\$ ", block.code, flags=re.M)[1:]:
                line, _, shown = part.partition("\n")
                yield shlex.split(line), shown
        else:
            for line in filter(None, block.code.splitlines()):
                yield shlex.split(line, comments=True), None


def own_commands(page):
    """Whether it is parallel, the arguments and the output shown, for each `igabem-petsc` command.

    `info` is left out: it starts MPI jobs of its own.
    """
    for words, shown in commands(page):
        words = words[1:] if words[:1] == ["scripts/run"] else words
        parallel = words[:2] == ["mpiexec", "-n"]
        words = words[3:] if parallel else words
        if words[:1] == ["igabem-petsc"] and words[1] != "info":
            yield parallel, words[1:], shown


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(own_commands(page))], ids=lambda page: page.name
)
def test_commands(page, folder, mpiexec, capsys):
    for parallel, words, shown in own_commands(page):
        words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
        if parallel:
            printed = mpiexec(2, "-m", "igabem_petsc", *words, cwd=folder).stdout
        else:
            status, (printed, errors) = main(words), capsys.readouterr()
            assert status == 0, (words, errors)
        assert printed, words
        if target:
            (folder / target).write_text(printed)
        if "--json" in words:
            assert json.loads(printed)
        if shown is not None:
            shown = shown.replace("...\n", "...")  # a line of dots may stand for no line
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
        for flag, name in pairwise(words):
            assert flag not in OUTPUT_FLAGS or (folder / name).stat().st_size
