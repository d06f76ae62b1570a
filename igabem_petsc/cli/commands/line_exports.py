"""The files that `igabem-petsc line` writes, and the flags that say what is in them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import ConvergenceError, InputError
from ...io.export.table import write_rows
from ...io.units import metres, read_range
from ...lines.export import check_touchstone
from ...lines.line import Line
from ...lines.network import require_pairs
from ...validation import as_positive
from ..outputs import Writer, field_writers
from ..report import NOT_CONVERGED, Report
from .line_arguments import USUAL_BAND

_OF_ONE_LINE = ("touchstone", "spice", "rlgc", "vtk", "save")
_OVER_THE_BAND = {"touchstone", "spice", "rlgc"}
_USUAL_REFERENCE = 50.0
_USUAL_COUNT = 1000  # of a band's frequencies


class Exports:
    """The flags for the output files at some `paths`. A length with no unit is in the `bare` one.

    Attributes:
        piece: the length in metres and the ports' impedance in Ω, or None without --length.
        wanted: whether a file needs the losses over a band.
    """

    def __init__(self, arguments: Namespace, paths: Mapping[str, str], bare: str | None) -> None:
        self._arguments = arguments
        self._paths = paths
        band = arguments.band or USUAL_BAND
        self._band = read_range(band, "frequency", "--band", count=_USUAL_COUNT)
        self._highest = max(self._band) if arguments.band else None
        self.wanted = bool(paths.keys() & _OVER_THE_BAND)
        self.piece: tuple[float, float] | None = None
        if arguments.length:
            reference = _USUAL_REFERENCE if arguments.reference is None else arguments.reference
            self.piece = (
                as_positive(metres(arguments.length, bare, "--length"), "--length"),
                as_positive(reference, "--reference"),
            )

    def check(self, signals: int) -> None:
        """Refuse, before any solve, a file that cannot be had of a line with this many signals."""
        if self._arguments.sweep and (flags := [f for f in _OF_ONE_LINE if f in self._paths]):
            raise InputError(f"--{flags[0]} describes one line; leave out --sweep, or use --csv")
        if not self.piece and (flags := [f for f in ("touchstone", "spice") if f in self._paths]):
            raise InputError(f"--{flags[0]} needs the line's length; add --length 50mm or so")
        if "touchstone" in self._paths and signals:
            check_touchstone(self._paths["touchstone"], signals)
            if self._arguments.mixed_mode:
                require_pairs(signals)

    def unused(self) -> list[str]:
        """A sentence for each flag that is given without the one that it serves."""
        given = self._arguments
        found = {
            "--band is not used without --touchstone, --spice or --rlgc": given.band
            and not self.wanted,
            "--reference is not used without --length": given.reference is not None
            and not self.piece,
            "--mixed-mode is not used without --touchstone": given.mixed_mode
            and not given.touchstone,
        }
        return [sentence for sentence, applies in found.items() if applies]

    def prepare(self, line: Line, frequency: float) -> list[Any]:
        """Solve for the files' frequencies, so that one rank can write them. Collective.

        Returns:
            A list of those frequencies for each file.
        """
        requests: list[Any] = []
        if self.piece and "spice" in self._paths and np.isfinite(line.rlgc(frequency).R).all():
            requests.append(line.circuit_band(self.piece[0], frequency, self._highest))
        if self._paths.keys() & {"touchstone", "rlgc"}:
            requests.append(self._band)
        if len(requests) > 1:
            line.prepare(np.concatenate(requests))  # one model then serves both
        for frequencies in requests:
            line.prepare(frequencies)
        return requests

    def writers(
        self, line: Line, frequency: float, rows: list[dict[str, float]], report: Report
    ) -> dict[str, Writer]:
        """For each output flag, the function that writes its file, of a `line` or of `rows`.

        If a file needs the field, it is solved for here. A failure of that goes in the `report`,
        and so does what the circuit is.
        """
        field = None
        if self._paths.keys() & {"plot", "vtk", "save"} and not (
            self._arguments.sweep or report.status
        ):
            try:
                field = line.solution()
            except ConvergenceError as error:
                report.status, report.failure = (
                    NOT_CONVERGED,
                    f"in the field for the files, {error}",
                )
        length, reference = self.piece or (0.0, 0.0)
        mixed = self._arguments.mixed_mode

        def write_spice(path: str) -> None:
            made = line.write_spice(
                path, length, frequency, highest=self._highest, reference=reference
            )
            report.lines += ["", made]

        def write_csv(path: str) -> None:
            columns = list(dict.fromkeys(name for one in rows for name in one))
            write_rows(path, columns, [[one.get(name, np.nan) for name in columns] for one in rows])

        return field_writers(field, self._arguments, line.units) | {
            "touchstone": lambda path: line.write_touchstone(
                path, self._band, length, reference, mixed_mode=mixed
            ),
            "spice": write_spice,
            "rlgc": lambda path: line.write_rlgc(path, self._band),
            "csv": write_csv,
        }
