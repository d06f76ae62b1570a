"""The command `igabem-petsc`."""

from .run import main

__all__ = ["main"]
