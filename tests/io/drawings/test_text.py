"""Text files as people save them."""

import os

import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.io.limits import MAX_FILE_BYTES
from igabem_petsc.io.text import decode, read_text

TEXT = 'name = "Gehäuse"\nwidth = 1.5 # µm\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_forms_give_the_same_text(tmp_path, codec, mark, end):
    path = tmp_path / "a.txt"
    path.write_bytes((mark + TEXT.replace("\n", end)).encode(codec))
    assert read_text(path) == TEXT


def test_code_pages_are_given_declared_or_flagged_as_a_guess():
    assert decode(TEXT.encode("cp1252") + b"\x1a", "a") == (TEXT, True)
    assert decode("жила".encode("cp1251"), "a", "cp1251") == ("жила", False)
    assert decode("жила".encode("cp1251"), "a", declared="cp1251") == ("жила", False)
    assert decode("жила".encode(), "a", declared="cp1251") == ("жила", False)


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a\n\xff", "utf-8", "line 2.*not valid utf-8"),
        (b"a", "klingon", "unknown encoding"),
        (b"a", "hex", "unknown encoding"),
        (b"PK\x03\x04", None, "spreadsheet"),
        (b"abcdefg\0hijklmn", None, "not a text file"),
        (b"\xff\xfea\0b", None, "not valid utf-16"),
    ],
)
def test_undecodable_bytes_are_named(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "a", encoding)


def test_only_regular_files_within_the_limit_are_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, message in [
        ("pipe", "pipe, socket or device"),
        (".", "is a folder"),
        ("large.csv", "limit of 64 MiB"),
        ("Large.CSV2", "did you mean large.csv"),
        ("nowhere/a", "no folder"),
        ("a\0", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
