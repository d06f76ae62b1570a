"""The cross-section of a trace on one layer of a board, and its problem file.

A trace is etched from foil on a cured laminate, so its wide foot stands on the core, and the
prepreg on its other side flows in beside it. Between two laminates of one kind it stands on the one
nearer to the board's middle, since boards are built up from there. Each section is turned so that
its trace stands on y = 0 and points up, which makes those of mirror-image layers equal.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from ...io.boards.layers import LAMINATE_KINDS, BoardLayer
from .. import problem_tables as tables
from ..templates import MEANINGS


@dataclass(frozen=True)
class Slab:
    """An infinitely wide dielectric, with its thickness in mm and the layers that it comes from."""

    thickness: float
    permittivity: float
    loss_tangent: float
    origin: str = field(compare=False)

    @classmethod
    def of(cls, layer: BoardLayer) -> Slab:
        """That of a laminate or a mask, which must have a permittivity."""
        assert layer.permittivity is not None
        return cls(layer.thickness, layer.permittivity, layer.loss_tangent or 0.0, layer.name)

    @property
    def properties(self) -> tuple[float, float]:
        """Its permittivity and its loss tangent."""
        return self.permittivity, self.loss_tangent


@dataclass(frozen=True)
class TraceSide:
    """What lies below a trace's foot or above its top, up to a plane or the air.

    Attributes:
        slabs: the dielectrics, the nearest first.
        plane_thickness: in mm, or None if the side ends in air.
        plane: the layer at which it ends, if any.
        skipped: the layers of copper on the way, which are taken to be etched away here.
    """

    slabs: tuple[Slab, ...]
    plane_thickness: float | None = None
    plane: BoardLayer | None = field(default=None, compare=False)
    skipped: tuple[BoardLayer, ...] = field(default=(), compare=False)

    @property
    def height(self) -> float:
        """The thickness of all its dielectrics."""
        return sum(slab.thickness for slab in self.slabs)


@dataclass(frozen=True)
class TraceSection:
    """All of a cross-section but the trace's width. Equal sections have equal impedances.

    Attributes:
        layer: that of the trace.
        upside_down: whether the section's up is the board's down.
        below, above: its two sides. The first slab above also fills the space beside the trace.
        mask: the solder mask that coats the trace, if any.
        thickness, etch, spacing, gap: in mm, as for a line by name. A single trace has the spacing
            0, and one with no ground beside it the gap 0.
    """

    layer: BoardLayer = field(compare=False)
    upside_down: bool = field(compare=False)
    below: TraceSide
    above: TraceSide
    mask: Slab | None
    thickness: float
    etch: float = 0.0
    spacing: float = 0.0
    gap: float = 0.0

    @property
    def planes(self) -> list[BoardLayer]:
        """Its reference planes, from the board's top to its bottom."""
        sides = (self.below, self.above) if self.upside_down else (self.above, self.below)
        return [side.plane for side in sides if side.plane]

    @property
    def plane_distance(self) -> float:
        """From the trace to the nearer plane."""
        return min(side.height for side in (self.below, self.above) if side.plane)

    def problem_text(self, width: float) -> str:
        """The problem file of a trace or a pair of this `width`, with all sizes as parameters."""
        sizes = {"width": width, "thickness": self.thickness, "etch": self.etch}
        sizes |= {"spacing": self.spacing, "gap": self.gap}
        values = {name: size for name, size in sizes.items() if size}
        meanings = MEANINGS | {"spacing": "between the feet of the two traces"}
        if self.mask:
            values |= _slab_parameters("mask", self.mask)
        materials = []
        planes = []
        # One dielectric between two planes is written as filling all space, which halves the work.
        slabs = self.below.slabs + self.above.slabs
        uniform = len(self.planes) == 2 and len({slab.properties for slab in slabs}) == 1
        if uniform:
            values |= dict(zip(tables.FILL, slabs[0].properties, strict=True))
            materials.append(tables.material("dielectric"))
        for place, side, start in (
            ("below", self.below, "-"),
            ("above", self.above, "thickness + "),
        ):
            y = "0"
            for count, slab in enumerate(side.slabs, 1):
                name = f"{place}{count}"
                near = y
                y = start + name if count == 1 else f"{y} {'-' if place == 'below' else '+'} {name}"
                values[name] = slab.thickness
                meanings[name] = f"the thickness of {_one_line(slab.origin)}"
                if not uniform:
                    values |= _slab_parameters(name, slab)
                    meanings[f"{name}_permittivity"] = "relative, of that"
                    meanings[f"{name}_loss_tangent"] = "of that"
                    ends = (y, near) if place == "below" else (near, y)
                    materials.append(tables.material(name, tables.band(*ends), f"{name}_"))
            if side.plane:
                values[f"plane_{place}"] = side.plane.thickness
                meanings[f"plane_{place}"] = f"the thickness of {_one_line(side.plane.title)}"
                planes.append(tables.plane(y, f"plane_{place}"))
        title = f"A {'pair' if self.spacing else 'trace'} on {_one_line(self.layer.title)}"
        title += ", with the board upside down" * self.upside_down
        built = [*materials, *tables.solder_mask(values), *planes, *tables.surface_metal(values)]
        return tables.file_text(title, "mm", values, meanings, built)


def trace_section(
    layers: Sequence[BoardLayer], index: int, planes: Collection[int]
) -> TraceSection:
    """That of a single trace with no etch on `layers[index]`, given the indices of the `planes`."""
    up = _pointing(layers, index)
    below, above = (_side(layers, index, step, planes) for step in (-up, up))
    mask = None
    if above.slabs and layers[index + up].kind == "mask":
        mask = above.slabs[0]
        above = TraceSide(())
    return TraceSection(layers[index], up > 0, below, above, mask, layers[index].thickness)


def _pointing(layers: Sequence[BoardLayer], index: int) -> int:
    """The step in `layers`, 1 or -1, from some copper to the neighbour at its traces' tops."""
    copper = [k for k, layer in enumerate(layers) if layer.is_copper]
    if index not in (copper[0], copper[-1]):
        upper, lower = (LAMINATE_KINDS.index(layers[index + step].kind) for step in (-1, 1))
        if upper != lower:
            return 1 if upper > lower else -1
    return -1 if 2 * copper.index(index) < len(copper) else 1


def _side(
    layers: Sequence[BoardLayer], index: int, step: int, planes: Collection[int]
) -> TraceSide:
    """What follows `layers[index]` in the direction of `step`."""
    slabs: list[Slab] = []
    skipped: list[BoardLayer] = []
    for k in range(index + step, len(layers) if step > 0 else -1, step):
        layer = layers[k]
        if k in planes:
            return TraceSide(tuple(slabs), layer.thickness, layer, tuple(skipped))
        if not layer.is_copper:
            _append(slabs, Slab.of(layer))
            continue
        skipped.append(layer)
        filler = k + _pointing(layers, k)
        if 0 <= filler < len(layers) and layers[filler].kind != "mask":
            origin = f"the resin in {layer.name}"
            _append(
                slabs, replace(Slab.of(layers[filler]), thickness=layer.thickness, origin=origin)
            )
    return TraceSide(tuple(slabs), skipped=tuple(skipped))


def _append(slabs: list[Slab], slab: Slab) -> None:
    """Add a slab, or thicken the last one if that is of the same material."""
    if slabs and slabs[-1].properties == slab.properties:
        last = slabs.pop()
        thickness = float(f"{last.thickness + slab.thickness:.12g}")  # without the sum's rounding
        slab = replace(slab, thickness=thickness, origin=f"{last.origin} + {slab.origin}")
    slabs.append(slab)


def _slab_parameters(name: str, slab: Slab) -> dict[str, float]:
    properties = zip(tables.FILL, slab.properties, strict=True)
    return {name: slab.thickness} | {f"{name}_{key}": value for key, value in properties}


def _one_line(name: str) -> str:
    """A user's name as a comment can hold it."""
    return "".join(c if c.isprintable() else " " for c in name)
