"""Paths are refused early, and a write is whole or leaves the old file."""

import errno
import os
import stat

import pytest

import igabem_petsc as ig
from igabem_petsc.io.files import check_writable, replacing


def write(path, data=b"new"):
    with replacing(path) as file:
        file.write(data)


@pytest.mark.parametrize("action", [check_writable, write])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a.csv", "there is no folder .*missing"),
        ("locked/a.csv", "there is no folder .*locked"),
        ("folder", "is a folder"),
        ("new/", "names a folder"),
        ("locked", "read-only"),
        ("loop", "symbolic links"),
        ("n" * 300, "too long"),
        ("a\0b", "name of a file"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_paths(tmp_path, action, name, message):
    (tmp_path / "folder").mkdir()
    (tmp_path / "locked").touch(0o444)
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(ig.InputError, match=message):
        action(f"{tmp_path}/{name}")
    assert sorted(os.listdir(tmp_path)) == ["folder", "locked", "loop"]


def test_suffixes_in_any_case_and_no_trace(tmp_path):
    check_writable(tmp_path / ("n" * 250 + ".PNG"), [".png"])
    with pytest.raises(ig.InputError, match=r"must end in \.png or \.svg"):
        check_writable(tmp_path / "a.jpg", [".png", ".svg"])
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_protected_under_another_name(tmp_path, link):
    (source := tmp_path / "points.csv").touch()
    link(source, tmp_path / "out.csv")
    with pytest.raises(ig.InputError, match="is the input"):
        check_writable(tmp_path / "out.csv", protect=[tmp_path / "absent", source])


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), ig.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_loses_nothing(tmp_path, failure, raised):
    (path := tmp_path / "a").write_bytes(b"old")
    with pytest.raises(raised), replacing(path) as file:
        file.write(b"half")
        raise failure
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["a"])


def test_overlapping_writers_leave_one_whole_version(tmp_path):
    with replacing(tmp_path / "a") as file:
        file.write(b"first")
        write(tmp_path / "a", b"the second")
        assert (tmp_path / "a").read_bytes() == b"the second"
    assert ((tmp_path / "a").read_bytes(), os.listdir(tmp_path)) == (b"first", ["a"])


def test_links_and_permissions_survive(tmp_path):
    target, link, plain = (tmp_path / name for name in ("target", "link", "plain"))
    link.symlink_to("target")
    write(link, b"old")
    plain.touch()
    assert target.stat().st_mode == plain.stat().st_mode
    target.chmod(0o640)
    write(link)
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new" and pipe.is_fifo()
