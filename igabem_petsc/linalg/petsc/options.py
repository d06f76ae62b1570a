"""Our own options, and access to PETSc's options database."""

from __future__ import annotations

import difflib
import logging
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from ...errors import InputError
from ...parallel.communicator import Communicator
from ...parallel.mpi import PetscCommunicator
from ...parallel.runtime import command_line, find_petsc


@dataclass(frozen=True)
class Settings:
    """The values of the options -igabem_mat_type and so on."""

    mat_type: str = "auto"
    fast_tolerance: float = 1e-14
    pc_type: str = "auto"
    assembly: str = "symmetric"
    max_dofs: int = 2_000_000


_CHOICES = {
    "mat_type": ("auto", "dense", "shell", "fast"),
    "pc_type": ("auto", "jacobi", "multilevel"),
    "assembly": ("symmetric", "paper", "element", "collocation"),
}
_MEANINGS = {
    "mat_type": "Stored, matrix-free or compressed operator",
    "fast_tolerance": "Relative accuracy of the fast operator",
    "pc_type": "Preconditioner, unless -pc_type is given",
    "assembly": "Quadrature and formulation",
    "max_dofs": "Most unknowns that adaptivity may use",
}
_listed: set[str] = set()


def read_settings(communicator: Communicator, prefix: str = "", **arguments: Any) -> Settings:
    """The defaults, overridden by `arguments` that are not None, and then by the options."""
    values = {name: _parse(name, v, name) for name, v in arguments.items() if v is not None}
    options = Options(communicator, prefix)
    if Options(communicator, "").has("help") and prefix not in _listed:
        _listed.add(prefix)
        if communicator.rank == 0:
            print(_help(prefix, Settings(**values)), flush=True)
    for option in options.names("igabem_"):
        name, label = option.removeprefix("igabem_"), f"-{prefix}{option}"
        if name not in _MEANINGS:
            nearest = difflib.get_close_matches(name, _MEANINGS, n=1, cutoff=0)[0]
            raise InputError(f"Unknown option {label}. Did you mean -{prefix}igabem_{nearest}?")
        values[name] = _parse(name, options.get(option), label)
    if not isinstance(communicator, PetscCommunicator):
        _report_unused(_needing_petsc())
    return Settings(**values)


def _needing_petsc() -> tuple[str, ...]:
    """The options given that only PETSc reads: all but -help, and ours under any prefix."""
    names = dict.fromkeys(name.lower() for name, _ in command_line())
    return tuple(f"-{name}" for name in names if name != "help" and "igabem_" not in name)


@cache
def _report_unused(options: tuple[str, ...]) -> None:
    """Say so once, however many solves follow. Unless logging is set up, this goes to stderr."""
    if options and find_petsc()[0] is None:
        logging.getLogger("igabem_petsc").warning(
            "igabem_petsc: these options are unused, because they need PETSc: %s", " ".join(options)
        )


def _parse(name: str, value: Any, label: str) -> Any:
    if name in _CHOICES:
        if isinstance(value, str) and value.lower() in _CHOICES[name]:
            return value.lower()
        wanted = "one of " + ", ".join(_CHOICES[name])
    else:
        number = math.nan
        with suppress(TypeError, ValueError, OverflowError):
            number = math.nan if isinstance(value, bool) else float(value)
        if name == "max_dofs":
            if number >= 1 and number.is_integer():
                return int(number)
            wanted = "a positive whole number"
        else:
            if 0 < number < 1:
                return number
            wanted = "a number between 0 and 1"
    found = "but has no value" if isinstance(value, str) and not value else f"not {value!r}"
    raise InputError(f"{label} must be {wanted}, {found}.")


def _help(prefix: str, settings: Settings) -> str:
    lines = ["Isogeometric boundary element (igabem_petsc) options:"]
    for name, value in asdict(settings).items():
        choices = " (choose one of) " + " ".join(_CHOICES[name]) if name in _CHOICES else ""
        lines.append(f"  -{prefix}igabem_{name} <{value}>: {_MEANINGS[name]}{choices}")
    return "\n".join(lines)


class Options:
    """The options under a prefix: PETSc's database, or without PETSc the command line."""

    def __init__(self, communicator: Communicator, prefix: str) -> None:
        check_prefix(prefix)
        self._prefix = prefix.lower()
        self._database = (
            communicator.petsc.Options() if isinstance(communicator, PetscCommunicator) else None
        )
        given = dict(command_line()) if self._database is None else self._database.getAll()
        self._given = {
            name.lower().removeprefix(self._prefix): value or ""
            for name, value in given.items()
            if name.lower().startswith(self._prefix)
        }

    def names(self, *starts: str) -> list[str]:
        """The options that begin with one of `starts`, without the prefix."""
        return [name for name in self._given if name.startswith(starts)]

    def has(self, name: str) -> bool:
        return name in self._given

    def get(self, name: str) -> str:
        """The value, or "" if there is none. PETSc counts the option as used."""
        if self._database is None or not self.has(name):
            return self._given.get(name, "")
        return self._database.getString(self._prefix + name, "") or ""

    @contextmanager
    def defaults(self, values: Mapping[str, Any]) -> Iterator[None]:
        """Stand in, for a while, for absent options that petsc4py has no other way to set."""
        assert self._database is not None
        absent = {self._prefix + name: v for name, v in values.items() if not self.has(name)}
        for name, value in absent.items():
            self._database.setValue(name, value)
        try:
            yield
        finally:
            for name in absent:
                self._database.delValue(name)


def check_prefix(prefix: str) -> None:
    """Refuse what PETSc cannot take as an options prefix."""
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z][^\s]{0,127})?", prefix):
        raise InputError(
            f"options_prefix must be a word such as 'bem_', with no leading dash, not {prefix!r}."
        )
