"""TOML as people type it: any letter case, and syntax errors that name the mend."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from ...errors import InputError

# Strings and comments. A missing closing quote ends the match, which keeps the search linear.
_PROSE = re.compile(
    r'''("""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|'{3}(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+)""",
    re.DOTALL,
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u200b": None, "\ufeff": None})
_TOO_DEEP = "tables or lists are nested far deeper than any problem needs"
_HINTS = (
    (r"[“”„‘’]", 'use straight quotes, "like these"'),
    (r"^\s*\[+\s*curve\s*\]", "start every curve with [[curve]], in double brackets"),
    (r"\\", "write paths with / for \\"),
    (r"^\s*(//|;|%|```)|^[a-z][^=:\[\]]*$", "write key = value; titles and comments start with #"),
    (r"^\s*\w+\s*:", "write key = value"),
    (r";", "separate items with commas, and write decimals with a point, as in 1.5"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, as in 1.5"),
    (r"^\s*(dirichlet|neumann|flux)\s*=\s*[^\s\"']", 'a formula needs quotes, as in "x^2"'),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "a decimal point needs a digit on each side: 0.5, 1.0"),
    (r"[=,\[]\s*[-+]?[\d.]+ ?(?!e[-+]?\d)[a-zµ]", 'a number with a unit needs quotes, as in "1mm"'),
    (r"\(", "write points in square brackets, [x, y]"),
    (r"\{[^}]*$", "keep { ... } on one line"),
    (r"=\s*(?!true|false)[a-z]", "text needs quotes"),
    (r"\d\s+[-+]?\d|\]\s*\[", "separate items with commas"),
)


def parse_toml(text: str) -> dict[str, Any]:
    """The tables of `text`, whose bare keys are turned to lower case."""
    parts = _PROSE.split(text)
    parts[::2] = [re.sub(r"[^\S\n]", " ", p.lower().translate(_LOOKALIKES)) for p in parts[::2]]
    # The parser's time grows with the square of a dotted key's length.
    if re.search(r"\.(?:[\w -]*+\.){20}", "".join(parts[::2])):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads("".join(parts) + "\n")  # or an error in the last line has no number
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(_explain(str(error), text.split("\n"))) from None


def without_comments(text: str) -> str:
    return _PROSE.sub(lambda match: "" if match[0].startswith("#") else match[0], text)


def _explain(message: str, lines: list[str]) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if not found:
        advice = "; look for a bracket or a quote left open" * ("end of document" in message)
        return f"not valid TOML: {message}{advice}"
    reason, number, column = found[1], int(found[2]), int(found[3])
    line = lines[number - 1][max(0, column - 80) : column + 40].strip()
    code = line.lower().partition("#")[0]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, code)), None)
    if "overwrite" in reason and not code.startswith("["):
        hint = "this key is given twice; keep one, or start a new [[curve]]"
    if hint is None and reason == "Unclosed array":
        hint = "a comma or a closing bracket is missing here or on the line before"
    return f"line {number} is not valid TOML ({reason}): {line}" + (f"; {hint}" if hint else "")
