"""The meshes on which a goal is solved: a first one, and finer ones where the error asks for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.data.sampling import Samples
from ..quadrature.gauss import Gauss, gauss
from ..quadrature.panels import LONGEST, Panels, cell_nodes
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..spaces.splines import SplineBasis
from ..system.accuracy import Accuracy
from ..system.nodes import BoundaryNodes
from ..system.run import Run
from .closure import with_discs_cut_out
from .corners import Corners
from .cutoff import cut_off
from .ellipses import fitted_to_distances
from .energy import Energy
from .goal import Goal
from .hp_mesh import HpMesh
from .jumps import graded_at_jumps
from .mapped_tips import with_vertices_at_tips
from .refinement import Indicators, Refiner
from .request import Request, fixed_mesh
from .slivers import clustered, lowered_on_stubs, with_facing_vertices

_RESIDUAL_MODES = 1  # beyond a fixed mesh's, since at a corner the residual's modes fall slowly
_USUAL_SIZE = 0.01  # of the diameter: the shortest element that a goal's accuracies allow for
_GROUPED_BELOW = 4  # the degree from which one element has enough functions to be a panel


@dataclass(frozen=True, eq=False)
class Level:
    """One mesh, with all that its equations need.

    Attributes:
        samples: the block of boundary data at the `nodes`.
        basis: of the unknowns.
        accuracy: that its solve needs.
        panels: for the matrix, if the nodes' own have cells that only the data need.
    """

    nodes: BoundaryNodes
    samples: Samples
    basis: SplineBasis
    accuracy: Accuracy
    panels: Panels | None = None


class Discretisation(ABC):
    """The source of the meshes for a `goal`. Its methods are collective."""

    def __init__(self, goal: Goal[Any], request: Request, run: Run) -> None:
        self._goal = goal
        self._request = request
        self._run = run

    @staticmethod
    def of(goal: Goal[Any], request: Request, run: Run) -> Discretisation:
        """The adaptive one if the request has a tolerance, and else the fixed one."""
        return (FixedMesh if request.tolerance is None else AdaptiveMesh)(goal, request, run)

    @abstractmethod
    def first(self) -> Level:
        """The first mesh."""

    @abstractmethod
    def refined(self, indicators: Indicators) -> Level | None:
        """The next mesh, from the errors on the last one's cells; None if none would help."""

    def _cells(self, mesh: Mesh, like: Cells | None = None) -> Cells:
        """The mesh's cells, which are short enough for the kernels; `like` lends its geometry."""
        cells = Cells.of(mesh, like.shape if like else None)
        longest = np.full(len(mesh.boundary.face_material), np.inf)
        for pde, faces in self._goal.domain.equations.items():
            longest[faces] = pde.longest_cell
        needed = (cells.size / longest[cells.face]).sum()
        if needed > self._run.settings.max_dofs:
            raise InputError(
                f"the field decays so fast that the curves need {needed:.2g} cells, more than "
                f"-igabem_max_dofs {self._run.settings.max_dofs}; raise that, or use smaller shapes"
            )
        while np.isfinite(longest).any() and (long := cells.size > longest[cells.face]).any():
            cells = cells.divided(cells.pieces.alike(1 + long))[0]
        return cells


class FixedMesh(Discretisation):
    """B-splines on the user's elements or knots, which are never refined."""

    def first(self) -> Level:
        goal = self._goal
        domain = goal.domain
        request = self._request
        phase = self._run.communicator.phase
        if domain.boundary.endless:
            raise InputError(
                "infinite shapes need an adaptive mesh; give a tolerance, not elements or knots"
            )
        degree = request.fixed_degree
        mesh = fixed_mesh(
            domain.boundary,
            degree,
            request.elements,
            request.knots,
            traces=domain.trace_unknown,
            curves=len(domain.curves),
        )
        self._run.mat_type(len(mesh), len(mesh))  # refuses a hopeless dense matrix at once
        count = cell_nodes(degree)
        with phase("weights"):
            cells = self._cells(mesh)
        with phase("rhs"):
            goal.prepare(False)
            samples = goal.sample(cells, gauss(count), None)
        with phase("weights"):
            nodes = BoundaryNodes(domain, Panels(samples.cells, count))
            return Level(
                nodes=nodes,
                samples=samples,
                basis=SplineBasis(mesh, degree, domain.cuts),
                accuracy=Accuracy().amplified(nodes),
                panels=Panels(cells, count) if len(cells) < len(samples.cells) else None,
            )

    def refined(self, indicators: Indicators) -> None:
        return None


class AdaptiveMesh(Discretisation):
    """hp-meshes with corner maps. Making it moves the goal's infinite shapes out far enough."""

    def __init__(self, goal: Goal[Any], request: Request, run: Run) -> None:
        super().__init__(goal, request, run)
        assert request.tolerance is not None
        self._tolerance = request.tolerance
        accuracy = goal.accuracy(self._tolerance)
        if request.degree is not None:
            accuracy = replace(accuracy, first_degree=request.degree, highest_degree=request.degree)
        self._accuracy = accuracy
        domain = with_facing_vertices(with_vertices_at_tips(goal.domain))
        goal.domain = cut_off(domain, self._tolerance, accuracy.view, goal.conditions())
        reach = accuracy.reach * goal.domain.boundary.diameter
        self._refiner = Refiner(accuracy.highest_degree, reach)

    def first(self) -> Level:
        goal = self._goal
        accuracy = self._accuracy
        phase = self._run.communicator.phase
        with phase("rhs"):
            plain = goal.prepare(True)
            with self._run.communicator.together():  # it calls the user's data
                goal.domain = with_discs_cut_out(goal, self._tolerance, accuracy.residual)
            if goal.domain.closure:
                plain = goal.prepare(False)
        with phase("weights"):
            boundary = goal.domain.boundary
            spans = Cells.of(Mesh.of_spans(boundary, boundary.continuity))
            regular = goal.regular_ends(spans, self._tolerance)
            corners = Corners.of(goal.domain, plain, regular, accuracy)
            corners = clustered(corners, goal.domain, accuracy.residual)
            hp, cells = self._first_mesh(spans, corners)
        with phase("rhs"):
            samples = goal.sample(cells, _rule(hp), self._tolerance)
            finer = hp.following(cells, samples.cells)
            if finer is not hp:
                samples = goal.sample(self._cells(finer.mesh, spans), _rule(hp), self._tolerance)
            hp = finer
            if self._request.degree is None:
                finer = graded_at_jumps(hp, samples, goal.domain, accuracy)
            if finer is not hp:
                samples = goal.sample(self._cells(finer.mesh, spans), _rule(finer), self._tolerance)
        return self._level(finer, samples)

    def _first_mesh(self, spans: Cells, corners: Corners) -> tuple[HpMesh, Cells]:
        """The mesh that the geometry asks for, and its cells; `spans` are those of whole spans.

        Its elements follow the corners and the close curves, with the goal's first degree. Unless
        the caller has fixed that, it is then changed where less or more is known to be needed.
        """
        goal = self._goal
        domain = goal.domain
        # An energy's data are constant on each conductor, so its geometry shows all its features.
        smooth = corners.analytic & isinstance(goal, Energy)
        hp = HpMesh.first(domain, spans, corners, self._accuracy, smooth)
        cells = self._cells(hp.mesh, spans)
        if self._request.degree is not None:
            return hp, cells
        if isinstance(goal, Energy):
            hp = replace(hp, degrees=goal.lowered_at_conductor_corners(hp, self._tolerance))
            hp, cells = fitted_to_distances(hp, cells, self._accuracy)
        degrees = lowered_on_stubs(domain.boundary, hp.mesh.span, hp.degrees)
        return replace(hp, degrees=degrees), cells

    def refined(self, indicators: Indicators) -> Level | None:
        cells = self._last_cells
        sizes = np.add.reduceat(cells.size, cells.heads)
        hp = self._refiner.refine(self._last, sizes, indicators.by_element(cells.heads))
        if hp is self._last:
            return None
        if self._request.degree is None:
            hp = hp.with_joined_layers(self._last)
        with self._run.communicator.phase("rhs"):
            samples = self._goal.sample(self._cells(hp.mesh, cells), _rule(hp), self._tolerance)
        return self._level(hp, samples, _shortness(hp, samples.cells))

    def _level(self, hp: HpMesh, samples: Samples, shortness: float = 1.0) -> Level:
        """The level of a mesh with its data, which is remembered as the last.

        Its layers and its matrix are more accurate than the goal asks, by the factor `shortness`.
        """
        self._last = hp
        self._last_cells = samples.cells
        domain = self._goal.domain
        degree = self._accuracy.highest_degree
        cells_a_panel = LONGEST // (degree + 1) if degree < _GROUPED_BELOW else 1
        with self._run.communicator.phase("weights"):
            panels = Panels(samples.cells, samples.values.shape[-1], cells_a_panel)
            nodes = BoundaryNodes(domain, panels)
            asked = self._accuracy
            asked = replace(asked, layers=asked.layers / shortness, matrix=asked.matrix / shortness)
            accuracy = asked.amplified(nodes)
            nodes.accuracy = accuracy.layers
            if domain.axisymmetric and not accuracy.reach:  # a field on the axis needs all digits
                panels.near_field.ring_accuracy = min(accuracy.layers, accuracy.matrix)
            return Level(nodes, samples, hp.basis(domain.cuts), accuracy)


def _shortness(hp: HpMesh, cells: Cells) -> float:
    """How many times shorter than is usual the shortest element at a regular vertex is, or 1.

    The gradient on it is the error of the linear solve over its length, which no mesh can lessen.
    """
    sizes = np.add.reduceat(cells.size, cells.heads)[hp.mesh.span_ends[hp.corners.regular]]
    return float((_USUAL_SIZE * hp.mesh.boundary.diameter / sizes).max(initial=1))


def _rule(hp: HpMesh) -> Gauss:
    """The rule that resolves the mesh's densities and the first modes of their residual."""
    return gauss(cell_nodes(int(hp.degrees.max()) + _RESIDUAL_MODES))
