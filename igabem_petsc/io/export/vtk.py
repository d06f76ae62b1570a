"""The field and the boundary as one unstructured grid for ParaView."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ...results.traces import density_at
from ...spaces.mesh import between, unsigned
from ..extent import shown_sides, whole_window
from ..files import PathLike, as_path, check_writable, replacing
from ..labels import UNCONVERGED
from .table import lists_materials

_POINTS = 14_000
_LINE, _TRIANGLE = 3, 5  # VTK's cell types


@dataclass(frozen=True, eq=False)
class _Grid:
    """Points (V, 3), triangles (T, 3) and lines (E, 2), with arrays by name."""

    points: Array
    triangles: Array
    lines: Array
    point_data: dict[str, Array]
    cell_data: dict[str, Array]

    @property
    def types(self) -> Array:
        return np.repeat([_TRIANGLE, _LINE], [len(self.triangles), len(self.lines)])


def write_vtk(solution: Harmonic, path: PathLike) -> None:
    """Write VTK's XML format (.vtu), or its legacy format if the name ends in .vtk."""
    check_writable(path)
    encode = _legacy if as_path(path).suffix.lower() == ".vtk" else _xml
    grid = _sample(solution)
    with replacing(path) as file:
        file.writelines(encode(grid))


def _sample(solution: Harmonic) -> _Grid:
    from ..triangulation import triangulate  # which loads scipy.spatial

    nodes = densities_of(solution).nodes
    domain = nodes.domain
    mesh = triangulate(domain, whole_window(domain, shown_sides(densities_of(solution))), _POINTS)
    mesh = mesh.part(mesh.face >= 0)
    outline, on_boundary = mesh.outline.mesh, mesh.vertex >= 0
    # Each face of a slit has its own values, and a corner's gradient may be infinite.
    shared = on_boundary & (np.bincount(mesh.vertex + 1)[mesh.vertex + 1] > 1)
    points = np.where(shared, mesh.nudged(0), mesh.points)
    probes = np.where(on_boundary & mesh.outline.corners[mesh.vertex], mesh.nudged(0.25), points)
    potential = solution.potential(points[:, None].view(float))
    gradient = solution.gradient(probes[:, None].view(float))

    chord, first = np.unique(mesh.chord, return_index=True)
    chord, lines = chord[chord >= 0], mesh.ends.T[first[chord >= 0]]
    span, middle = outline.span[chord], unsigned(between(outline.start, outline.end, 0.5))[chord]
    curve, (low, high) = outline.boundary.curve[span], outline.boundary.parameters[span].T
    density = density_at(nodes, evaluator_of(solution), curve, low + middle * (high - low))
    blank = np.ones(len(mesh.triangles), int)
    filling = {}
    if lists_materials(domain):
        material = domain.boundary.face_material[mesh.face]
        filling["material"] = np.append(material + 1, np.full(len(span), -1))
        filling["coefficient"] = np.append(domain.medium.coefficient[material], span * np.nan)
    mark = "" if solution.converged else "_" + UNCONVERGED.replace(" ", "_")
    return _Grid(
        np.pad(points[:, None].view(float), ((0, 0), (0, 1))),
        mesh.triangles,
        lines,
        {f"potential{mark}": potential, f"gradient{mark}": np.pad(gradient, ((0, 0), (0, 1)))},
        {
            f"density{mark}": np.append(blank * np.nan, density),
            "curve": np.append(-blank, curve),
            **filling,
        },
    )


def _xml(grid: _Grid) -> Iterator[bytes]:
    def arrays(tag: str, named: dict[str, Array], attributes: str = "") -> Iterator[bytes]:
        yield f"<{tag}{attributes}>\n".encode()
        for name, values in named.items():
            kind, dtype = ("Float64", "<f8") if values.dtype.kind == "f" else ("Int64", "<i8")
            if name == "types":
                kind, dtype = "UInt8", "u1"
            shape = ' NumberOfComponents="3"' if values.ndim > 1 else ""
            shape += f' NumberOfTuples="{len(values)}"'
            raw = values.astype(dtype).tobytes()
            yield f'<DataArray type="{kind}" Name="{name}"{shape} format="binary">'.encode()
            yield base64.b64encode(len(raw).to_bytes(8, "little") + raw)
            yield b"</DataArray>\n"
        yield f"</{tag}>\n".encode()

    cells = {
        "connectivity": np.append(grid.triangles, grid.lines),
        "offsets": np.cumsum(np.where(grid.types == _LINE, 2, 3)),
        "types": grid.types,
    }
    yield b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
    yield b'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
    yield b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(grid.points), len(grid.types))
    yield from arrays("Points", {"points": grid.points})
    yield from arrays("Cells", cells)
    yield from arrays(
        "PointData", grid.point_data, ' Scalars="{}" Vectors="{}"'.format(*grid.point_data)
    )
    yield from arrays("CellData", grid.cell_data)
    yield b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _legacy(grid: _Grid) -> Iterator[bytes]:
    def block(heading: str, values: Array) -> bytes:
        raw = values.astype(">f8" if values.dtype.kind == "f" else ">i4").tobytes()
        return f"{heading}\n".encode() + raw + b"\n"

    counted = [np.insert(c, 0, c.shape[1], axis=1) for c in (grid.triangles, grid.lines)]
    cells, count = np.append(*counted), len(grid.types)
    yield b"# vtk DataFile Version 3.0\nigabem_petsc\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
    yield block(f"POINTS {len(grid.points)} double", grid.points)
    yield block(f"CELLS {count} {len(cells)}", cells)
    yield block(f"CELL_TYPES {count}", grid.types)
    for place, size, named in (
        ("POINT", len(grid.points), grid.point_data),
        ("CELL", count, grid.cell_data),
    ):
        yield f"{place}_DATA {size}\nFIELD arrays {len(named)}\n".encode()
        for name, values in named.items():
            kind = "double" if values.dtype.kind == "f" else "int"
            yield block(f"{name} {values.size // size} {size} {kind}", values)
