"""Every public name documents its arguments and its result, and has an example that runs."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest

import igabem_petsc as ig
from igabem_petsc.problem.conditions import Condition

# Functions return these, so their constructors are no part of the interface.
RESULTS = {
    ig.Capacitance,
    ig.Capacity,
    ig.Drawing,
    ig.EffectiveCoefficient,
    ig.Inductance,
    ig.Field,
    ig.Flow,
    ig.Line,
    ig.Solution,
}


def section(thing, title):
    """The indented lines under a title in the docstring, which must not be an inherited one."""
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", text, re.M)
    return found[1] if found else ""


def entries(thing, title):
    """The names before the colons of a section. Several may share an entry, as in `a, b: …`."""
    heads = re.findall(r"^    ([\w, *]+): +\S", section(thing, title), re.M)
    return set(re.findall(r"\w+", " ".join(heads)))


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def members(kind):
    """By name, the public methods and properties that the package defines for a class."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith(ig.__name__):
            found |= vars(base)
    return {
        name: getattr(member, "__func__", member)
        for name, member in found.items()
        if (name == "__call__" or not name.startswith("_"))
        and (callable(member) or isinstance(member, classmethod | property | cached_property))
    }


def public_things():
    """By name: the functions, the classes, and their members. A condition's are for the solver."""
    things = {}
    for name in ig.__all__:
        things[name] = thing = getattr(ig, name)
        if inspect.isclass(thing) and not issubclass(thing, Condition):
            things |= {f"{name}.{key}": member for key, member in members(thing).items()}
    return things


THINGS = public_things()


def faults(thing):
    """What a docstring lacks, or says of an argument that there is not."""
    if not thing.__doc__:
        return ["no docstring"]
    function = thing.__init__ if inspect.isclass(thing) else thing
    if thing in RESULTS or not inspect.isfunction(function):
        return []
    taken, described = parameters(function), entries(thing, "Args")
    found = [f"Args lacks {name}" for name in sorted(taken - described)]
    found += [f"there is no argument {name}" for name in sorted(described - taken)]
    returns = inspect.isfunction(thing) and thing.__annotations__.get("return") != "None"
    if returns and not section(thing, "Returns"):
        found.append("no Returns")
    return found


@pytest.mark.parametrize("name", THINGS)
def test_the_arguments_and_the_result_are_described(name):
    assert not faults(THINGS[name])


def test_a_poor_docstring_is_noticed():
    def area(width, height):
        """The width times the height.

        Args:
            width, depth: lengths.
        """

    assert faults(area) == ["Args lacks height", "there is no argument depth", "no Returns"]


@pytest.mark.parametrize("name", ig.__all__)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(ig, name)
    namespace = {"ig": ig, "np": np}
    example = doctest.DocTestParser().get_doctest(section(thing, "Example"), namespace, name, "", 0)
    assert any(step.want for step in example.examples), "no example shows a value"
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(
        example, out=report.append, clear_globs=False
    )
    assert not outcome.failed, "".join(report)
    if thing in RESULTS:  # the example's own instance shows which attributes there are
        instance = next(value for value in example.globs.values() if isinstance(value, thing))
        assert entries(thing, "Attributes") >= {key for key in vars(instance) if key[0] != "_"}
