"""The manual names all that is public, and its links lead somewhere."""

import inspect
import re
from dataclasses import asdict

import pytest
from manual import PAGES, ROOT, prose

import igabem_petsc as ig
from igabem_petsc.linalg.petsc.options import Settings
from igabem_petsc.problem.conditions import Condition

PAGE_OF = {
    "geometry.md": "Curve circle ellipse arc polygon polyline rectangle through fit curves_from",
    "regions.md": "Material Source Flux Robin Floating Periodic Contact effective_coefficient",
    "magnetostatics.md": "inductance Inductance",
    "drawings.md": "Drawing read_drawing",
    "lines.md": "line Line CrossSection",
    "stackup.md": "stackup",
    "gallery.md": "airfoil_flow Flow",
    "output.md": "plot",
    "problem-file.md": "Problem",
    "paper.md": "Basis quadrature_nodes weighted_rule log_moments singular_rule",
    "petsc.md": "single_layer double_layer adjoint_double_layer hypersingular mass "
    "set_multilevel rank",
}


def code_words(name):
    """The words in code spans on a page under docs/."""
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose(ROOT / "docs" / name)))))


def page_of(name):
    return next((page for page, names in PAGE_OF.items() if name in names.split()), "api.md")


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


def test_the_api_page_lists_exactly_the_public_names():
    index = prose(ROOT / "docs" / "api.md").partition("\n## ")[0]
    assert set(re.findall(r"`(\w+)`", index)) == {*ig.__all__, "__version__"}


@pytest.mark.parametrize("name", [name for name in ig.__all__ if name.islower()])
def test_every_argument_is_described(name):
    assert {name} | arguments(getattr(ig, name)) <= code_words(page_of(name))


def test_every_member_is_described(tmp_path):
    wall = ig.circle()
    (tmp_path / "points.csv").write_text("0,0\n1,0\n")
    built = [wall, ig.Basis.uniform(2, 4), ig.Space(wall), ig.Dirichlet(wall, 1)]
    built += [ig.Material(wall), ig.Source((0, 0))]
    results = [
        ig.solve(ig.Dirichlet(wall, 1), elements=4),
        ig.capacitance([wall, ig.circle(radius=2)], elements=4),
        ig.logarithmic_capacity(wall, elements=4),
        ig.read_drawing(tmp_path / "points.csv"),
    ]
    missing = {}
    for thing in built + results:
        kind = type(thing)
        words = {name for name in dir(thing) if name[0] != "_"} - set(dir(float))
        if isinstance(thing, Condition):  # what it declares is for the solver
            words -= {*dir(Condition), *Condition.__annotations__}
        for name in words.copy():
            if inspect.ismethod(member := getattr(thing, name)):
                words |= arguments(member)
        if any(thing is other for other in built):
            words |= arguments(kind)
        missing[kind.__name__] = words - code_words(page_of(kind.__name__))
    assert not any(missing.values()), missing


def test_the_options_table_has_the_defaults():
    rows = re.findall(r"^\| `-igabem_(\w+)` \| `(.+?)` \|", prose(ROOT / "docs" / "petsc.md"), re.M)
    assert dict(rows) == {name: str(value) for name, value in asdict(Settings()).items()}


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path if path else page), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(PAGES[0])}
