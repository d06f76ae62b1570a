import inspect
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from igabem_petsc.errors import InputError
from igabem_petsc.io.problem_file.formula import parse_formula
from igabem_petsc.io.problem_file.formula_terms import FUNCTIONS

X, Y = np.array([-0.5, 0.25, 2.0]), np.array([1.5, -1.0, 0.5])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + y^2", lambda x, y: x * x + y * y),
        ("-x^2", lambda x, y: -(x * x)),
        ("2*x^2/3", lambda x, y: 2 * x * x / 3),
        ("2^-x", lambda x, y: 2**-x),
        ("x*2^3^2", lambda x, y: 512 * x),
        ("EXP(X) * Cos(Y)", lambda x, y: math.exp(x) * math.cos(y)),
        ("x² \u2212 y⁻¹ × π", lambda x, y: x * x - math.pi / y),
        (" x\n\t+\u00a01E-1 ", lambda x, y: x + 0.1),
        ("atan2(y, x) - hypot(x, y)", lambda x, y: math.atan2(y, x) - math.hypot(x, y)),
        ("max(x, y, 1) - min(0,x)", lambda x, y: max(x, y, 1) - min(0, x)),
        ("where(x>0,1,0)", lambda x, y: x > 0),
        ("where(x > 0, sqrt(x), 1/y)", lambda x, y: math.sqrt(x) if x > 0 else 1 / y),
        ("log(x) if x > 0 else -1", lambda x, y: math.log(x) if x > 0 else -1),
        ("(x > 0) + (y > 0) - (x == 2)", lambda x, y: (x > 0) + (y > 0) - (x == 2)),
        ("-(0 < x <= 1)", lambda x, y: -(0 < x <= 1)),
        ("x > 0 and sqrt(x) > 1", lambda x, y: x > 1),
        ("x < 0 or not sqrt(x) > 1", lambda x, y: x <= 1),
        ("sign(x) * (y % 1)", lambda x, y: math.copysign(y % 1, x)),
        ("+".join(["x"] * 500), lambda x, y: 500 * x),
    ],
)
def test_values(text, expected):
    values = parse_formula(text)(X, Y)
    assert values.dtype == float
    assert values == pytest.approx([float(v) for v in map(expected, X.tolist(), Y.tolist())], 1e-14)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_functions_agree_with_the_standard_library(name):
    arguments = (1.3 if name == "acosh" else 0.3, 0.7)[: FUNCTIONS[name].count]
    value = parse_formula(f"{name}({', '.join(map(str, arguments))})")
    assert value == pytest.approx(getattr(math, name)(*arguments), rel=1e-14)


def test_the_signature_follows_the_names_used():
    assert parse_formula("1/2 + 2^-1") == 1.0
    assert len(inspect.signature(parse_formula("x", normal=True)).parameters) == 2
    flux = pickle.loads(pickle.dumps(parse_formula("x*nx - ny", normal=True)))
    assert len(inspect.signature(flux).parameters) == 4
    assert flux(2.0, 0.0, 0.6, 0.8) == pytest.approx(0.4)


def test_the_result_has_the_shape_of_the_points_and_is_a_copy():
    x = np.ones((2, 3))
    assert parse_formula("y")(x, 1.0).shape == (2, 3)
    assert not np.shares_memory(parse_formula("x")(x, x), x)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("__import__('os').system('true')", "no meaning"),
        ("x.__class__", "only arithmetic"),
        ("x.view()", "only arithmetic"),
        ("(x for x in y)", "only arithmetic"),
        ("exit()", "unknown function"),
        ("sin(x=1)", "only arithmetic"),
        ("1j", "only arithmetic"),
        ("x # + 1", "no meaning"),
        ("9**9**9", "infinite"),
        ("9^9^9^9^9", "infinite"),
        ("9" * 400, "infinite"),
        ("(-8)^(1/3)", "undefined"),
        ("(" * 2000 + "x" + ")" * 2000, "nested too deeply"),
        ("-" * 9000 + "x", "nested too deeply"),
        ("x^" * 200 + "x", "nested too deeply"),
        ("x+" * 10**5 + "x", "the limit is 10,000"),
        ("", "empty"),
        ("sine(x)", "did you mean `sin`"),
        ("pii", "did you mean `pi`"),
        ("z", "choose from x, y"),
        ("theta", "atan2"),
        ("nx", "`robin` data only"),
        ("np.sin(x)", "write sin with no prefix"),
        ("sin x", "brackets"),
        ("sin", "is a function"),
        ("sin(x", "opens 1 brackets and closes 0"),
        ("x +", "ends too soon"),
        ("u = x", "right-hand side"),
        ("x > 0 & y > 0", "`and`"),
        ("atan2(x)", "takes 2 arguments"),
        *[
            (t, "products with")
            for t in ("2x", "2 x", "2(x)", "(x)(y)", "x(y)", "(x)y", "xy", "2e")
        ],
        *[(t, "with a point") for t in ("1,5*x", "0,05", "sin(0,5*x)", "max(x, 0,5)")],
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, phrase):
    with pytest.raises(InputError, match=phrase) as error:
        parse_formula(text)
    assert len(str(error.value)) < 400


@pytest.mark.parametrize("text", ["log(x)", "where(sqrt(x) > 1, 1, 0)", "max(sqrt(x), 0)"])
def test_an_undefined_value_names_the_formula_and_the_point(text):
    with pytest.raises(InputError) as error:
        parse_formula(text)(X, Y)
    assert f'"{text}" is undefined at (-0.5, 1.5)' in str(error.value)


WORDS = ["x", "y", "2", "0", ".5", "e", "sin", "max", "where", " if ", " else ", " not ", " "]


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*WORDS, *"+-*/^(),<>=.%"]), max_size=9))
def test_any_text_is_finite_or_refused(words):
    try:
        data = parse_formula("".join(words))
        values = data(X, Y) if callable(data) else data
    except InputError:
        return
    assert np.isfinite(values).all()
