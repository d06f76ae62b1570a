"""The compiled loops, which evaluate and integrate kernels."""

from importlib.util import find_spec

from .installed import installed_core

if find_spec(f"{__name__}.compiled") is None:
    __path__.append(installed_core())

try:
    from . import compiled
except ImportError as error:
    raise ImportError(
        f"igabem_petsc's compiled core does not load ({error}). Install the package again with "
        "pip, which builds it for this Python; with scripts/run, delete the environment's folder."
    ) from error

__all__ = ["compiled"]
