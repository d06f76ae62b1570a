"""The warnings of a line: where its models are weak, and which of its inputs are not used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Reals
from ..constants import MU_0
from .band import BAND_TOLERANCE, Immittance
from .lossless import LosslessLine
from .series import SeriesModel
from .shunt import ShuntModel

# Of a wavelength or a substrate's skin depth, up to which a section is quasi-static.
_SMALL = 1 / 10
_MOST_DISPERSION = 0.01  # of the effective permittivity
_DISPERSION = 5.5, 1.5  # P = 5.5 (span/λ)^1.5 follows Kirschning and Jansen's microstrip formula
_BELOW_LAST_POLE = 3  # the ratio of frequencies at which a loss tangent has fallen by a fifth
_MISSED = 2  # tolerances, from which an estimate is worth a warning


class Caveat(NamedTuple):
    """A warning of some `kind`, of which the one with the greatest `severity` is shown."""

    kind: str
    text: str
    severity: float = 0.0


def worst_of_each_kind(found: Sequence[Caveat]) -> list[str]:
    """The texts of those."""
    ascending = sorted(found, key=lambda caveat: caveat.severity)
    worst = {caveat.kind: caveat.text for caveat in ascending}
    return [worst[kind] for kind in dict.fromkeys(caveat.kind for caveat in found)]


def find(
    line: LosslessLine,
    series: SeriesModel,
    shunt: ShuntModel,
    frequencies: Reals,
    immittances: Sequence[Immittance],
) -> Iterator[Caveat]:
    """The caveats of a line whose Z and Y at the `frequencies` (F,) are the `immittances`."""
    if series.without_thickness:
        yield Caveat("no thickness", no_thickness(series.without_thickness))
    elif series.metalwork.roughness and series.is_perfect:
        yield Caveat("smooth", "the roughness is not used, since all the metal is perfect")
    elif series.metalwork.roughness and series.left_smooth:
        yield Caveat(
            "smooth",
            f"the roughness is not used on {_listed(series.left_smooth)}, since it has no model "
            "for a sheet or a superconductor; draw a sheet with its thickness",
        )
    if rough := series.too_rough:
        yield Caveat(
            "too rough",
            f"the roughness is half as large as the metal of {_listed(rough)} is thick, or more; "
            "if it lacks its unit, write it like 0.5um",
        )
    if magnetic := series.perfect_but_magnetic:
        yield Caveat(
            "perfect",
            f"the permeability of {_listed(magnetic)} is not used, since no field enters a perfect "
            "conductor",
        )
    if line.effective_permittivity[0] < 1 - 10 * line.error_estimate:
        yield Caveat(
            "faster than light",
            f"the effective permittivity is {line.effective_permittivity[0]:.3g}, so a mode is "
            "faster than light; no dielectric has a relative permittivity below 1",
        )
    if len(frequencies):
        span = series.fields.span * series.metalwork.metres
        yield from _beyond_quasi_static(line, shunt, span, frequencies.max())
        yield from _beyond_loss_tangents(shunt, frequencies[frequencies > 0])
        if thick := series.thick_sheets(frequencies):
            yield Caveat(
                "thick sheet",
                f"the metal of {_listed(thick)} is too thick for a sheet, whose edges and "
                "curvature are neglected, so R or L may be over 1% off; draw its outline instead",
                len(thick),
            )
        for names, immittance in zip(("R and L", "G and C"), immittances, strict=True):
            error = np.maximum(immittance.loss_error, immittance.storage_error).max()
            if error > _MISSED * max(series.tolerance, BAND_TOLERANCE):
                text = f"{names} have an estimated error of {error:.1e}"
                yield Caveat(names, text, error)


def no_thickness(names: Sequence[str]) -> str:
    """The message for conductors with a sheet of unknown thickness."""
    has, its, it = ("has", "its", "it") if len(names) == 1 else ("have", "their", "them")
    return (
        f"{_listed(names)} {has} no thickness, so {its} resistance is infinite; give {it} a "
        "thickness, or make the metal perfect with a conductivity of inf"
    )


def dispersion(line: LosslessLine, shunt: ShuntModel, wavelengths: float) -> float:
    """Roughly the share by which a full wave's effective permittivity exceeds the quasi-static one.

    As the section grows to this many `wavelengths`, the field withdraws into the densest material.
    The rise is P/(1 + P) of the spread of the permittivities, weighted by their energy.
    """
    spread = sum(
        share * abs(shunt.dielectrics[name].permittivity / line.effective_permittivity[-1] - 1)
        for name, share in line.energy_share.items()
    )
    growth = _DISPERSION[0] * wavelengths ** _DISPERSION[1]
    return float(np.max(spread)) * growth / (1 + growth)


def _beyond_quasi_static(
    line: LosslessLine, shunt: ShuntModel, span: float, frequency: float
) -> Iterator[Caveat]:
    """The caveats of a section whose `span`, in metres, is too large at the `frequency`.

    It is compared with the wavelength, and with the skin depth of any conducting substrate.
    """
    wavelengths = span * frequency * line.delay[-1]
    measures = f"at {frequency:.3g} Hz the section measures {wavelengths:.2g} wavelengths"
    if wavelengths > _SMALL:
        doubt = f"above {_SMALL:g}, dispersion and higher modes make quasi-static results doubtful"
        yield Caveat("short wave", f"{measures}; {doubt}", wavelengths)
    elif (rise := dispersion(line, shunt, wavelengths)) > _MOST_DISPERSION:
        yield Caveat(
            "short wave",
            f"{measures}; dispersion, which a quasi-static field leaves out, raises the effective "
            f"permittivity by about {rise:.0%}",
            wavelengths,
        )
    depths = {
        name: span * np.sqrt(np.pi * frequency * MU_0 * dielectric.conductivity)
        for name, dielectric in shunt.dielectrics.items()
    }
    if deep := [name for name, count in depths.items() if count > _SMALL]:
        yield Caveat(
            "substrate's skin",
            f"at {frequency:.3g} Hz the section measures {max(depths.values()):.2g} skin depths of "
            f"{_listed(deep)}; R and L leave out the eddy currents in a substrate",
            max(depths.values()),
        )


def _beyond_loss_tangents(shunt: ShuntModel, frequencies: Reals) -> Iterator[Caveat]:
    """The caveats for positive `frequencies` (F,) at which a loss tangent is not the one given."""
    lossy = {name: one for name, one in shunt.dielectrics.items() if one.loss_tangent}
    if not (lossy and len(frequencies)):
        return
    top = frequencies.max()
    first = next(iter(lossy.values()))
    worst = top if top > first.given_at else frequencies.min()
    reach = _BELOW_LAST_POLE * max(worst, first.given_at)
    ending = [name for name, one in lossy.items() if one.poles[1] < reach]
    if ending and worst != first.given_at:
        yield Caveat(
            "last pole",
            f"at {worst:.3g} Hz the loss of {_listed(ending)} is "
            f"{'below' if worst > first.given_at else 'above'} its tangent, which can hold only "
            "over a band that leaves the permittivity above 1; give data for that frequency",
            top,
        )
    if top < first.poles[0]:
        yield Caveat(
            "first pole",
            f"the loss tangent of {_listed(list(lossy))} is taken at {first.given_at:.3g} Hz, and "
            f"fades below {first.poles[0]:.3g} Hz; if it holds at {top:.3g} Hz, give that as the "
            "dielectric frequency",
        )


def _listed(names: Sequence[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last
