"""Pictures as PNG, SVG or PDF. matplotlib is imported on first use, and pyplot never."""

from __future__ import annotations

import importlib
import io
from collections.abc import Callable
from typing import Any

from ...errors import SetupError
from ...geometry.arrangement import Arrangement
from ...geometry.checks import as_pair
from ...model.domain import Domain
from ...results.harmonic import Harmonic
from ..files import PathLike, as_path, check_writable, replacing

# Without dates, the same solution gives the same file.
_METADATA: dict[str, Any] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_STYLE: Any = {
    "font.size": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "text.usetex": False,
    "text.parse_math": False,  # names stay text
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "igabem_petsc",
}


def check_plot(path: PathLike) -> None:
    """Refuse now what would stop a picture from being written after the solve."""
    check_writable(path, list(_METADATA))
    try:
        importlib.import_module("matplotlib")
    except ImportError as error:
        raise SetupError(
            f"plots need matplotlib ({error}); install it with: pip install matplotlib"
        ) from None


def plot_solution(solution: Harmonic, path: PathLike, background: Any = (0, 0)) -> None:
    """The field and the boundary density; `background` is a uniform gradient to add."""
    check_plot(path)
    from .figures import solution_figure

    gradient = complex(*as_pair(background, "background"))
    _render(lambda: solution_figure(solution, gradient), path)


def plot_boundary(boundary: Arrangement | Domain, path: PathLike) -> None:
    """The domain as understood, with its curves' names and its corners."""
    check_plot(path)
    from .figures import boundary_figure

    _render(lambda: boundary_figure(boundary), path)


def plot_sweep(
    rows: list[dict[str, float]], varied: list[str], swept: int, units: str, path: PathLike
) -> None:
    """The results of a line's sweep, as `sweep_figure` takes them."""
    check_plot(path)
    from .sweep import sweep_figure

    _render(lambda: sweep_figure(rows, varied, swept, units), path)


def _render(build: Callable[[], Any], path: PathLike) -> None:
    from matplotlib import rc_context

    suffix, picture = as_path(path).suffix.lower(), io.BytesIO()
    with rc_context(_STYLE):
        build().savefig(
            picture,
            format=suffix[1:],
            dpi=200,
            bbox_inches="tight",
            pad_inches=0.06,
            metadata=_METADATA[suffix],
        )
    with replacing(path) as file:
        file.write(picture.getbuffer())
