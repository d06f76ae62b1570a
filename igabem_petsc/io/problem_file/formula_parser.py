"""From the text of a formula to a list of operations.

Python's parser reads the text, but nothing is compiled or executed: the tree is checked node by
node and flattened to NumPy operations on floats, so the cost is linear in the text's length.
"""

from __future__ import annotations

import ast
import re
import warnings
from typing import TypeGuard

import numpy as np

from ...errors import InputError
from ...problem.conditions import BY_KEY
from ...problem.conditions.condition import Unknown
from .formula_terms import CONSTANTS, FUNCTIONS, OPERATORS, Operation, chain, fold
from .spelling import nearest, shown

MAX_LENGTH = 10_000
MAX_DEPTH = 100  # arrays held at once during an evaluation
HIDDEN = "__quantity_"  # begins the names that stand for numbers with units

Step = float | str | Operation

_SYMBOLS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "·": "*", "π": "pi", "≤": "<=", "≥": ">="}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_COMMA = "write decimals with a point, as in 1.5"
_PRODUCT = "write products with *, as in 2*x or x*(y + 1)"
*_OTHERS, _LAST = (
    f"`{key}`"
    for key, kind in BY_KEY.items()
    if kind.unknown is Unknown.TRACE and kind.data_argument
)
_NORMAL = f"the normal is known to {', '.join(_OTHERS)} and {_LAST} data only"
_CONSTANT = (
    "only boundary data may vary with x and y, so give a number or a formula in the parameters; "
    "for a graded material, draw layers that each have their own constant"
)
_NAME_HINTS = {
    "r": "write hypot(x, y)",
    "theta": "write atan2(y, x)",
    "phi": "write atan2(y, x)",
    "nx": _NORMAL,
    "ny": _NORMAL,
    "xy": _PRODUCT,
    "yx": _PRODUCT,
}


def parse_steps(text: str, variables: tuple[str, ...]) -> tuple[Step, ...]:
    """The numbers, variables and operations of `text`, in postfix order."""
    return _flatten(_tree(text), variables)


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: "^" + match[0].translate(_RAISED), text)
    # Replacing the text, not the node, gives ^ the precedence of a power.
    text = " ".join(text.lower().translate(_SYMBOLS).replace("^", "**").split())
    if not text:
        raise InputError("it is empty; give a number or a formula in x and y")
    if stray := re.search(r"[^a-z0-9_ .,()+\-*/%<>=!]", text):
        hint = "; join conditions with `and` or `or`, and write abs(x)" if stray[0] in "&|" else ""
        raise InputError(f"the character {shown(stray[0])} has no meaning in a formula{hint}")
    if text.count("(") != text.count(")"):
        raise InputError(f"it opens {text.count('(')} brackets and closes {text.count(')')}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deeply; simplify it") from None
    except SyntaxError as error:
        raise InputError(_syntax_hint(text, error)) from None


def _syntax_hint(text: str, error: SyntaxError) -> str:
    if "nested" in error.msg:
        return "it is nested too deeply; simplify it"
    if re.search(r"(?<![<>=!])=(?!=)", text):
        return "give the right-hand side only, and compare with =="
    if re.search(rf"\d,(0\d|{HIDDEN})", text):
        return _COMMA
    plain = re.sub(r"\b(?:and|or|not|if|else)\b", "+", text)
    plain = re.sub(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", "1", plain)
    if (bare := re.search(r"\b([a-z]\w*) \w", plain)) and bare[1] in FUNCTIONS:
        return f"put the argument in brackets, as in {bare[1]}(x)"
    if re.search(r"\b1[a-z]|[\w)] \w|\)\w", plain):
        return _PRODUCT
    rest = re.sub(rf"{HIDDEN}\d+", "...", text[error.offset - 1 :] if error.offset else "")
    return f"it cannot be read from {shown(rest)} on" if rest else "it ends too soon"


def _flatten(tree: ast.expr, variables: tuple[str, ...]) -> tuple[Step, ...]:
    """The tree in postfix order, without recursion: a long sum is a deep tree."""
    steps: list[Step] = []
    pending = [tree]
    while pending:
        step, operands = _step(pending.pop(), variables)
        steps.append(step)
        pending.extend(operands)
    steps.reverse()
    held = np.cumsum([1 - step.count if isinstance(step, Operation) else 1 for step in steps])
    if held.max() > MAX_DEPTH:
        raise InputError("it is nested too deeply; simplify it")
    return tuple(steps)


def _step(node: ast.expr, variables: tuple[str, ...]) -> tuple[Step, list[ast.expr]]:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value) if value < 1e308 else np.inf, []
        case ast.Name(id=name) if name in variables or name in CONSTANTS:
            return CONSTANTS.get(name, name), []
        case ast.Name(id=name) if name in FUNCTIONS:
            raise InputError(f"{name} is a function; write {name}(...)")
        case ast.Name(id="x" | "y"):
            raise InputError(_CONSTANT)
        case ast.Name(id=name):
            known = [known for known in (*variables, *CONSTANTS) if not known.startswith(HIDDEN)]
            hint = _NAME_HINTS.get(name) or nearest(name, known)
            raise InputError(f"unknown name {shown(name)}; {hint}")
        case ast.UnaryOp() if type(node.op) in OPERATORS:
            return Operation(OPERATORS[type(node.op)], 1), [node.operand]
        case ast.BinOp() if type(node.op) in OPERATORS:
            return Operation(OPERATORS[type(node.op)], 2), [node.left, node.right]
        case ast.BoolOp():
            return fold(OPERATORS[type(node.op)], len(node.values)), node.values
        case ast.Compare() if all(type(op) in OPERATORS for op in node.ops):
            return chain([OPERATORS[type(op)] for op in node.ops]), [node.left, *node.comparators]
        case ast.IfExp():
            return FUNCTIONS["where"], [node.test, node.body, node.orelse]
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name not in (*variables, *CONSTANTS):
            return _call(name, node.args), node.args
        case ast.Attribute(attr=name) | ast.Call(func=ast.Attribute(attr=name)) if (
            name in FUNCTIONS or name in CONSTANTS
        ):
            raise InputError(f"write {name} with no prefix")
        case ast.Call(keywords=[]) if not isinstance(node.func, ast.Attribute):
            raise InputError(_PRODUCT)
        case ast.Tuple(elts=[_, _, *_]):
            raise InputError(f"a comma only separates the arguments of a function; {_COMMA}")
    raise InputError("only arithmetic, comparisons and the usual functions are allowed")


def _call(name: str, arguments: list[ast.expr]) -> Operation:
    if name not in FUNCTIONS:
        raise InputError(f"unknown function {shown(name)}; {nearest(name, FUNCTIONS)}")
    operation = FUNCTIONS[name]
    if len(arguments) == operation.count:
        return operation
    comma = len(arguments) > operation.count and any(map(_decimal_comma, arguments, arguments[1:]))
    if name in ("min", "max") and len(arguments) > 2:
        if comma:
            raise InputError(f"a comma in {name}() is ambiguous; add a space after it, or {_COMMA}")
        return fold(operation.function, len(arguments))
    takes = f"{name}() takes {operation.count} argument{'s' * (operation.count > 1)}"
    raise InputError(f"{takes}, not {len(arguments)}" + f"; {_COMMA}" * comma)


def _decimal_comma(left: ast.expr, right: ast.expr) -> bool:
    """Whether nothing but a comma stands between whole numbers in two arguments, as in 0,5."""
    ends = {node.end_col_offset for node in ast.walk(left) if _whole(node)}
    return any(_whole(node) and node.col_offset - 1 in ends for node in ast.walk(right))


def _whole(node: ast.AST) -> TypeGuard[ast.Constant]:
    return isinstance(node, ast.Constant) and isinstance(node.value, int)
