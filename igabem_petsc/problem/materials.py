"""Materials: the coefficient k and the volume source f of -∇·(k∇u) = f."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Indices, Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..kernels.pde import Pde
from ..validation import as_number, as_pair, as_tuple
from .physics.physics import NO_PHYSICS, Physics
from .tensors import as_coefficient, as_matrix, as_text, geometric_mean

_BACKGROUND = "background"
MOST_CONTRAST = 1e12  # beyond it, the field in the stronger material is lost in rounding
_CONTRAST_SLACK = 1e-9  # relative; a ratio of exactly that size may have been rounded up


class Material:
    """A region with a constant coefficient k, such as a permittivity or a conductivity.

    Args:
        shape: a closed curve, or curves that form loops. Nested loops give holes, and overlapping
            ones their union. None is the background, whose coefficient is otherwise 1.
        coefficient: k, a positive number. An anisotropic material has a symmetric positive
            definite tensor instead, as [kxx, kyy] or [[kxx, kxy], [kxy, kyy]]. The attribute of
            this name is a float, or for such a material an array (2, 2).
        source: f, a constant.
        name: for results and messages; by default that of the shape.
        permeability: in magnetostatics, in place of `coefficient`: the relative one, which may
            also be a tensor.
        current: there, in A along +z. It is spread evenly over what the domain has of the material.
        remanence: there, (Bx, By) of a permanent magnet, in T.

    Example:
        >>> rod = ig.Material(ig.circle(), 3)
        >>> solution = ig.solve([], "exterior", materials=rod, applied_gradient=(1, 0))
        >>> print(f"{solution.gradient((0, 0))[0]:.6f}")  # 2 / (1 + k)
        0.500000
    """

    _pde: Pde | None = None  # an equation other than Laplace's, which is not public

    def __init__(
        self,
        shape: Curve | Iterable[Curve] | None = None,
        coefficient: float | Sequence[float] | Sequence[Sequence[float]] | Reals = 1.0,
        *,
        source: float = 0.0,
        name: str | None = None,
        permeability: Any = None,
        current: float | None = None,
        remanence: Any = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a material's name must be text; got {name!r:.80}")
        self.shape = () if shape is None else as_curves(shape)
        self.name = name or (self.shape[0].name if self.shape else _BACKGROUND)
        which = f"the material {self.name!r}" if self.name else "a material"
        self.coefficient = as_coefficient(coefficient, which)
        self.source = as_number(source, f"the source of {which}")
        self.permeability = None
        if permeability is not None:
            if np.any(self.coefficient != 1):
                raise InputError(f"{which} has both a coefficient and a permeability; keep one")
            self.permeability = as_coefficient(permeability, which, "permeability")
            # B is ∇A turned by a right angle, so k is the inverse of μ turned likewise.
            mean = geometric_mean(self.permeability)
            self.coefficient = self.permeability / mean / mean
        self.current = None if current is None else as_number(current, f"the current of {which}")
        if current is not None and self.source:
            raise InputError(f"{which} has both a current and its density, `source`; keep one")
        self.remanence = None
        if remanence is not None:
            self.remanence = as_pair(remanence, f"the remanence of {which}")

    def __repr__(self) -> str:
        if self.permeability is not None:
            return f"<Material {self.name or ''}: permeability {as_text(self.permeability)}>"
        return f"<Material {self.name or ''}: coefficient {as_text(self.coefficient)}>"


@dataclass(frozen=True, eq=False)
class Medium:
    """The M materials that have a shape, and last the background, so that -1 is its index.

    Attributes:
        names, coefficient, source: (M + 1,) the name, k and f of each. For a tensor, `coefficient`
            is √det k, which is the k of its faces once they are mapped.
        equations: the `Pde` of each, with None for Laplace's; or nothing if all have that.
        stated: whether the user gave any material, be it only the background.
        tensors: (M + 1, 2, 2) the k of each; None if all are isotropic.
        currents: by the index of a material, its whole current. A domain's medium has that
            spread over the material, as its `source`.
        remanences: likewise, Bx + i By of each magnet.
        physics: what these numbers and the lengths mean in SI.
    """

    names: tuple[str, ...]
    coefficient: Reals
    source: Reals
    equations: tuple[Pde | None, ...] = ()
    stated: bool = False
    tensors: Reals | None = None
    currents: dict[int, float] = field(default_factory=dict)
    remanences: dict[int, complex] = field(default_factory=dict)
    physics: Physics = NO_PHYSICS

    @classmethod
    def of(cls, materials: tuple[Material, ...], physics: Physics = NO_PHYSICS) -> Medium:
        """The medium of the user's materials, in their order. Refuses a second background."""
        backgrounds = [material for material in materials if not material.shape]
        if len(backgrounds) > 1:
            raise InputError(
                "two materials have no shape, but there is one background; give one a shape"
            )
        named = [(m.name or f"material {k + 1}", m) for k, m in enumerate(materials) if m.shape]
        named += [(m.name or _BACKGROUND, m) for m in backgrounds or [_DEFAULT_BACKGROUND]]
        coefficients = [material.coefficient for _, material in named]
        tensors = None
        if np.ndarray in map(type, coefficients):
            tensors = np.array([as_matrix(k) for k in coefficients])
            coefficients = [geometric_mean(k) for k in coefficients]
        return cls(
            names=tuple(name for name, _ in named),
            coefficient=np.array(coefficients),
            source=np.array([material.source for _, material in named]),
            equations=tuple(material._pde for _, material in named),
            stated=bool(materials),
            tensors=tensors,
            currents={k: m.current for k, (_, m) in enumerate(named) if m.current is not None},
            remanences={
                k: complex(*m.remanence)
                for k, (_, m) in enumerate(named)
                if m.remanence is not None
            },
            physics=physics,
        )

    def given_coefficient(self, number: int) -> float | Reals:
        """The `Material.coefficient` of the material with that index: a float, or a tensor."""
        if self.tensors is not None:
            (xx, xy), (_, yy) = self.tensors[number]
            if xy or xx != yy:
                return self.tensors[number]
        return float(self.coefficient[number])

    def stated_property(self, number: int) -> float | Reals:
        """What the user gave for that material: k, or in magnetostatics the permeability."""
        given = self.given_coefficient(number)
        return given / float(self.coefficient[number]) ** 2 if self.physics.magnetic else given

    def refuse_contrast(self, used: Indices) -> None:
        """Raise InputError if the materials with the indices `used` differ too much in k."""
        low, high = used[self.coefficient[used].argsort()[[0, -1]]]
        if self.coefficient[high] > MOST_CONTRAST * (1 + _CONTRAST_SLACK) * self.coefficient[low]:
            raise InputError(
                f"the coefficients of {self.names[high]!r} and {self.names[low]!r} differ by more "
                f"than {MOST_CONTRAST:g} times; make the one a floating conductor or the other an "
                "insulating hole, or give both in one unit (the background's default is 1)"
            )


_DEFAULT_BACKGROUND = Material()


def as_materials(materials: Any) -> tuple[Material, ...]:
    """The user's argument, which is None, one material or several, as a tuple."""
    return as_tuple(materials, Material, "Material(shape, coefficient) or a list of them")


def without_sources(materials: Iterable[Material]) -> tuple[Material, ...]:
    """Copies that drive no field, for the results that need none, such as a capacitance."""
    copies = tuple(map(copy, materials))
    for material in copies:
        material.source = 0.0
        material.current = None if material.current is None else 0.0
        material.remanence = None
    return copies
