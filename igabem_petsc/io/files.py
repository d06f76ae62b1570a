"""Output files: checked before the work, and written whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A checked file name, with `~` expanded."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the name of a file; got {path!r:.80}")
    if name.endswith(("/", os.sep)):
        raise InputError(f"{name} names a folder; add a file name")
    return Path(os.path.expanduser(name))


def check_writable(
    path: PathLike, suffixes: Sequence[str] | None = None, protect: Iterable[PathLike] = ()
) -> None:
    """Refuse a path that `replacing` could not write, and leave no trace.

    Args:
        suffixes: the allowed endings, in lower case with their dots.
        protect: inputs, which the path must not be under any name.
    """
    name = as_path(path)
    if suffixes is not None and name.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {name}: its name must end in {' or '.join(suffixes)}")
    for other in protect:
        with suppress(OSError):
            if name.samefile(other):
                raise InputError(f"{name} is the input {other}; choose another name")
    with _explained(name):
        if not _is_stream(_existing(name)):
            # Only trying tells: permission bits say nothing of quotas or read-only mounts.
            temporary = _beside(Path(os.path.realpath(name)))
            temporary.touch(exist_ok=False)
            temporary.unlink()


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error.

    Several processes may write one path at once: a reader sees one whole version. A link
    is followed, an old file's permissions are kept, and a pipe or device is written directly.
    """
    name = as_path(path)
    with _explained(name):
        old = _existing(name)
        if _is_stream(old):
            with open(name, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(name))
        temporary = _beside(target)
        try:
            with open(temporary, "xb") as file:
                if old is not None:
                    _inherit(file.fileno(), old)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _existing(name: Path) -> os.stat_result | None:
    """The status of the file that would be overwritten, if there is one."""
    try:
        status = name.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{name} is a folder; add a file name")
    if not (status.st_mode & 0o222 and os.access(name, os.W_OK)):
        raise InputError(f"cannot write {name}: it is read-only; choose another name")
    return status


def _is_stream(status: os.stat_result | None) -> bool:
    return status is not None and not stat.S_ISREG(status.st_mode)


def _beside(target: Path) -> Path:
    # Random, because ranks on different hosts may share a process number.
    return target.with_name(f".{target.name[:40]}.{os.urandom(8).hex()}.tmp")


def _inherit(descriptor: int, old: os.stat_result) -> None:
    """Take the owner and mode of the old file, as far as the system allows."""
    with suppress(OSError, AttributeError):
        os.fchown(descriptor, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
    with suppress(OSError, AttributeError):
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


@contextmanager
def _explained(name: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = os.path.dirname(os.path.realpath(name))
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not os.path.isdir(folder):
            cause = f"there is no folder {folder}; create it, or choose another"
        else:
            cause = f"{(error.strerror or str(error)).lower()}; choose another name or folder"
        raise InputError(f"cannot write {name}: {cause}") from None
