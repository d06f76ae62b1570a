"""Pictures as PNG, SVG or PDF. matplotlib is imported on first use, and pyplot never."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, cast

from ...errors import InputError
from ...extras import PLOT
from ...geometry.curves.curve import Curve
from ...problem.domain import Domain
from ...problem.materials import Material
from ...results.harmonic import Harmonic
from ...results.measured import physics_of
from ...validation import as_choice, as_flag, as_pair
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
    "savefig.bbox": "standard",
    "text.usetex": False,
    "text.parse_math": False,  # names stay text
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "igabem_petsc",
}


def check_plot(path: Any) -> None:
    """Refuse now what would stop a picture from being written after the solve."""
    if path is not None and not hasattr(path, "write"):
        check_writable(path, list(_METADATA))
    PLOT.load("matplotlib")


def plot_solution(
    solution: Harmonic,
    path: Any,
    background: Any = (0, 0),
    *,
    quantity: str | None = None,
    window: Any = None,
    units: str | None = None,
    labels: bool = True,
    ax: Any = None,
    format: str | None = None,
) -> Any:
    """As `Solution.plot`."""
    check_plot(path)
    from .field_panel import Choices
    from .figures import field_in, solution_figure
    from .window import given_window

    physics = physics_of(solution)
    quantity = quantity or ("field" if physics.magnetic else "potential")
    choices = Choices(
        background=complex(*as_pair(background, "background")) / physics.factor("gradient"),
        window=given_window(window, units),
        units=units,
        quantity=as_choice(quantity, "quantity", ("potential", "field")),
        labels=as_flag(labels, "labels"),
    )
    if ax is not None:
        return _render(lambda: field_in(ax, solution, choices), path, format, ax)
    return _render(lambda: solution_figure(solution, choices).cropped(), path, format)


def plot_shapes(
    curves: Mapping[str, Sequence[Curve]],
    materials: Sequence[Material],
    path: Any = None,
    *,
    window: Any = None,
    units: Any = None,
    labels: Any = True,
    axisymmetric: Any = False,
    ax: Any = None,
    format: Any = None,
) -> Any:
    """Curves by name, and materials, as they are given; the rest is as for `Solution.plot`.

    If they are `axisymmetric`, x is the radius.
    """
    check_plot(path)
    from .figures import Picture
    from .sketch import sketch
    from .window import given_window

    def build() -> Any:
        axes: Any = Picture((5.6, 4.4)).add_subplot() if ax is None else ax
        sketch(
            axes,
            curves,
            materials,
            given_window(window, units),
            units,
            as_flag(labels, "labels"),
            as_flag(axisymmetric, "axisymmetric"),
        )
        return axes.figure.cropped() if ax is None else None

    return _render(build, path, format, ax)


def plot_boundary(
    domain: Domain, path: PathLike, units: str | None = None, labels: bool = True
) -> None:
    """The domain as understood, with its curves' names and its corners."""
    check_plot(path)
    from .figures import boundary_figure

    _render(lambda: boundary_figure(domain, units, labels).cropped(), path)


def plot_sweep(
    rows: list[dict[str, float]], varied: list[str], swept: int, units: str, path: PathLike
) -> None:
    """The results of a line's sweep, as `sweep_figure` takes them."""
    check_plot(path)
    from .sweep import sweep_figure

    _render(lambda: sweep_figure(rows, varied, swept, units), path)


def _render(build: Callable[[], Any], path: Any, format: str | None = None, ax: Any = None) -> Any:
    """Write the figure that `build` makes, or that of `ax`; with no path, return it."""
    from matplotlib import rc_context
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be matplotlib's Axes, as from plt.subplots(); got {ax!r:.80}")
    with rc_context(_STYLE):
        figure: Any = build() or cast(Any, ax).figure
        if path is None:
            return figure
        suffix = Path(
            str(getattr(path, "name", "")) if hasattr(path, "write") else as_path(path)
        ).suffix
        format = format or (suffix[1:] if suffix.lower() in _METADATA else "png")
        format, picture = as_choice(format, "format", ("png", "svg", "pdf")), io.BytesIO()
        # Our own figures are cut to size already, and measuring one again is a second drawing.
        page = {"dpi": 200, "bbox_inches": None if ax is None else "tight", "pad_inches": 0.06}
        figure.savefig(picture, format=format, metadata=_METADATA[f".{format}"], **page)
    if isinstance(path, io.TextIOBase):
        if format != "svg":
            raise InputError(f'a {format.upper()} picture needs a binary file; open it with "wb"')
        path.write(picture.getvalue().decode())
    else:
        with nullcontext(path) if hasattr(path, "write") else replacing(path) as file:
            file.write(picture.getvalue())
    return None
