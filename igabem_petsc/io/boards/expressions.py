"""One list out of a large file of KiCad's S-expressions, found without parsing the rest."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...errors import InputError

# As in KiCad, no string spans two lines, and a line that begins with # is a comment.
_STRING = r'"(?:[^"\\\n]|\\.)*+'
_COMMENT = r"^[ \t]*+#[^\n]*+"
_TOKEN = re.compile(rf'{_COMMENT}|([()])|({_STRING})("?)|([^\s()]+)', re.MULTILINE)


@dataclass
class Expression:
    """A list in brackets: its words and inner lists in order, and the `line` on which it opens."""

    line: int
    items: list[str | Expression] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        """The items that are no lists, without their quotes."""
        return [item for item in self.items if isinstance(item, str)]

    @property
    def lists(self) -> list[Expression]:
        """The items that are lists."""
        return [item for item in self.items if isinstance(item, Expression)]

    @property
    def head(self) -> str:
        """The keyword with which it begins, in lower case, or ""."""
        return "".join(self.words[:1]).lower()


def first_list(text: str, beginning: str) -> Expression | None:
    """The first list, outside strings and comments, that begins with a pattern; or None."""
    for found in re.finditer(rf"\(\s*+{beginning}", text, re.IGNORECASE):
        before = text[text.rfind("\n", 0, found.start()) + 1 : found.start()]
        if not re.match(_COMMENT, before) and '"' not in re.sub(f'{_STRING}"', "", before):
            return _parse(text, found.start())
    return None


def _parse(text: str, start: int) -> Expression:
    """The list that opens at `start`."""
    unclosed: list[Expression] = []
    line = 1
    counted = 0
    for token in _TOKEN.finditer(text, start):
        bracket, string, quote, word = token.groups()
        line += text.count("\n", counted, token.start())
        counted = token.start()
        if bracket == "(":
            unclosed.append(Expression(line))
        elif bracket == ")":
            closed = unclosed.pop()
            if not unclosed:
                return closed
            unclosed[-1].items.append(closed)
        elif string and not quote:
            raise InputError(f"line {line} has a quote that is never closed; close it")
        elif string or word:
            unclosed[-1].items.append(word or re.sub(r'\\(["\\])', r"\1", string[1:]))
    raise InputError(
        f"the bracket of ({unclosed[0].head} on line {unclosed[0].line} is never closed, so the "
        "file is cut short or damaged; save it again from KiCad"
    )
