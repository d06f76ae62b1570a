"""Reading the manual's pages and running their Python blocks.

As a script it runs the blocks of the page that it is given, which is how they run on several ranks.
"""

import inspect
import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?")


@dataclass(frozen=True)
class Block:
    page: Path
    line: int
    code: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"


def blocks(page, *languages):
    text = page.read_text(encoding="utf-8")
    return [
        Block(page, text.count("\n", 0, found.start(2)) + 1, found[2])
        for found in FENCE.finditer(text)
        if found[1] in languages
    ]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def agrees(printed, shown):
    """Whether the words are equal, and each number is within one unit of its last shown digit."""
    words = [re.findall(r"[^\s,()\[\]]+", text) for text in (printed, shown)]
    return len(words[0]) == len(words[1]) and all(map(_same_word, *words))


def _same_word(printed, shown):
    if NUMBER.fullmatch(printed) and NUMBER.fullmatch(shown) and not shown.lstrip("-").isdigit():
        return abs(Decimal(printed) - Decimal(shown)) < 10.0 ** Decimal(shown).as_tuple().exponent
    return printed == shown


def run_python(page):
    """Run a page's blocks in one namespace. A `print` must give its comment, up to any colon."""
    lines = page.read_text(encoding="utf-8").splitlines()
    pending = set()

    def checked_print(*values):
        line = inspect.currentframe().f_back.f_lineno
        pending.discard(line)
        with np.printoptions(precision=16):
            printed = " ".join(map(str, values))
        shown = lines[line - 1].partition("  # ")[2].partition(": ")[0]
        assert agrees(printed, shown), f"{page.name}:{line} prints {printed!r}, not {shown!r}"

    namespace = {"__name__": "__main__", "print": checked_print}
    for block in blocks(page, "python"):
        numbered = enumerate(block.code.splitlines(), block.line)
        pending.update(line for line, code in numbered if code.lstrip().startswith("print("))
        exec(compile("\n" * (block.line - 1) + block.code, page, "exec"), namespace)
    assert not pending, f"{page.name}: lines {sorted(pending)} never print"


if __name__ == "__main__":
    run_python(Path(sys.argv[1]))
