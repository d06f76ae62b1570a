"""The field and the boundary as one unstructured grid for ParaView."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

import numpy as np

from ..._types import Array
from ...problem.materials import Medium
from ...problem.tensors import as_matrix
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ...results.traces import density_at
from ...spaces.mesh import between, unsigned
from ..extent import whole_window
from ..files import PathLike, as_path, check_writable, replacing
from ..labels import UNCONVERGED, words
from .table import array_name, lists_materials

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
    # These load scipy.spatial, which is slow.
    from ..regions import shown_sides
    from ..triangulation import triangulate

    nodes = densities_of(solution).nodes
    domain = nodes.domain
    mesh = triangulate(domain, whole_window(domain, shown_sides(densities_of(solution))), _POINTS)
    mesh = mesh.part(mesh.face >= 0)
    outline, on_boundary = mesh.outline.mesh, mesh.vertex >= 0
    # Each face of a slit has its own values, and a corner's gradient may be infinite.
    shared = on_boundary & (np.bincount(mesh.vertex + 1)[mesh.vertex + 1] > 1)
    points = np.where(shared, mesh.nudged(0), mesh.points)
    physics = domain.medium.physics
    evaluator = evaluator_of(solution)
    potential = evaluator.potential(points)
    gradient = evaluator.gradient(points)
    corner = on_boundary & mesh.outline.corners[mesh.vertex]
    if (singular := corner & (shared | np.isnan(gradient))).any():
        gradient[singular] = evaluator.gradient(mesh.nudged(0.25)[singular])
    vector = words(physics).turn * physics.factor("gradient") * gradient[:, None]

    chord, first = np.unique(mesh.chord, return_index=True)
    chord, lines = chord[chord >= 0], mesh.ends.T[first[chord >= 0]]
    span, middle = outline.span[chord], unsigned(between(outline.start, outline.end, 0.5))[chord]
    curve, (low, high) = outline.boundary.curve[span], outline.boundary.parameters[span].T
    density = density_at(nodes, evaluator, curve, low + middle * (high - low))
    density *= physics.factor("density")
    blank = np.ones(len(mesh.triangles), int)
    filling = {}
    if lists_materials(domain):
        material = domain.boundary.face_material[mesh.face]
        filling["material"] = np.append(material + 1, np.full(len(span), -1))
        for key, values in _coefficients(domain.medium).items():
            filling[array_name(physics, key)] = np.append(values[material], span * np.nan)
    mark = "" if solution.converged else "_" + UNCONVERGED.replace(" ", "_")
    return _Grid(
        np.pad(points[:, None].view(float), ((0, 0), (0, 1))),
        mesh.triangles,
        lines,
        {
            array_name(physics, "potential") + mark: potential,
            array_name(physics, "gradient") + mark: np.pad(vector.view(float), ((0, 0), (0, 1))),
        },
        {
            array_name(physics, "density") + mark: np.append(blank * np.nan, density),
            "curve": np.append(-blank, curve),
            **filling,
        },
    )


def _coefficients(medium: Medium) -> dict[str, Array]:
    """(M + 1,) by name: each material's k as the user states it; or √det k and its entries."""
    stated = np.array([as_matrix(medium.stated_property(m)) for m in range(len(medium.names))])
    if medium.tensors is None:
        return {"coefficient": stated[:, 0, 0]}
    (xx, xy), (_, yy) = stated.transpose(1, 2, 0)
    entries = {"coefficient_xx": xx, "coefficient_xy": xy, "coefficient_yy": yy}
    return {"coefficient": np.sqrt(xx * yy - xy**2)} | entries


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
            yield block(f"{quote(name, safe='()/')} {values.size // size} {size} {kind}", values)
