"""The compiled loops, which evaluate and integrate kernels."""

try:
    from . import compiled
except ImportError as error:
    raise ImportError(
        f"igabem_petsc's compiled core does not load ({error}). Install the package with pip, "
        "which builds it; in a checkout, start Python through scripts/run."
    ) from error

__all__ = ["compiled"]
