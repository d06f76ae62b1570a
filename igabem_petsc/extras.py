"""The optional packages, by the extra of pyproject.toml that brings them."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

from .errors import SetupError


@dataclass(frozen=True)
class Extra:
    """Packages that serve one `purpose`, and so are asked for together."""

    name: str
    purpose: str
    packages: tuple[str, ...]

    @property
    def advice(self) -> str:
        """How to get all the packages. It names them, since this project is not on PyPI."""
        return f"install the extra '{self.name}' with: pip install {' '.join(self.packages)}"

    def load(self, module: str) -> Any:
        """Import a module of one of the packages, or raise a `SetupError` with the advice."""
        try:
            return importlib.import_module(module)
        except ImportError as error:
            raise SetupError(
                f"{self.purpose} need a package that does not load ({error}); {self.advice}"
            ) from None


PETSC = Extra("petsc", "parallel runs and PETSc's solvers", ("petsc4py", "mpi4py"))
CAD = Extra("cad", "DXF and SVG drawings", ("ezdxf", "svgelements", "tinycss2", "cssselect2"))
PLOT = Extra("plot", "plots", ("matplotlib",))
