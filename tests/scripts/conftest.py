"""Reads the tables that the benchmark scripts write."""

import pytest


@pytest.fixture(scope="session")
def tables():
    """From Markdown to its tables, each a list of rows by column title."""

    def read(text):
        found = []
        for block in text.split("\n\n"):
            if block.startswith("|"):
                lines = [[c.strip() for c in line.split("|")[1:-1]] for line in block.splitlines()]
                found.append([dict(zip(lines[0], line, strict=True)) for line in lines[2:]])
        return found

    return read
