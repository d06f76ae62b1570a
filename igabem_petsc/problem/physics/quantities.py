"""The dimension of every quantity, and its name and SI unit in each physics.

The solver works with the lengths as they are drawn, and with the coefficients k as they are
given, so a permittivity stays relative. Let ℓ be the unit of length in metres, and c the constant
that makes k an SI value. The potential is the same in both systems, so a quantity's SI value is the
solver's times a power of ℓ and a power of c.
"""

from __future__ import annotations

from typing import NamedTuple

from ...constants import EPSILON_0, MU_0

# c for each physics. In magnetostatics k is the inverse of the relative permeability.
COEFFICIENT_UNITS = {
    "electrostatics": EPSILON_0,
    "heat": 1.0,
    "current": 1.0,
    "magnetostatics": 1 / MU_0,
}
MAGNETIC_PROPERTIES = ("permeability", "current", "remanence")  # of a `Material`


class Scaling(NamedTuple):
    """The powers of ℓ and of c in a quantity of a planar problem.

    An `extensive` one is per unit of depth. For a body of revolution it is taken around the axis
    instead, which adds one power of ℓ.
    """

    length: int
    constant: int
    extensive: bool = False


SCALINGS = {
    "length": Scaling(1, 0),
    "potential": Scaling(0, 0),
    "gradient": Scaling(-1, 0),
    "coefficient": Scaling(0, 0),
    "density": Scaling(-1, 1),
    "film_coefficient": Scaling(-1, 1),
    "contact_resistance": Scaling(1, -1),
    "source": Scaling(-2, 1),
    "integral": Scaling(2, 0, extensive=True),
    "flux": Scaling(0, 1, extensive=True),
    "energy": Scaling(0, 1, extensive=True),
    "capacitance": Scaling(0, 1, extensive=True),
    "force": Scaling(-1, 1, extensive=True),
    "torque": Scaling(0, 1, extensive=True),
    "inductance": Scaling(0, -1),
}

# The quantity of each result, by the name of its method and of its key in `report`.
RESULTS = {
    "potential": "potential",
    "floating_potential": "potential",
    "jump": "potential",
    "gradient": "gradient",
    "peak_field": "gradient",
    "material_peak_field": "gradient",
    "density": "density",
    "flux": "flux",
    "flux_through": "flux",
    "conjugate": "flux",
    "energy": "energy",
    "material_energy": "energy",
    "integral": "integral",
    "force": "force",
    "material_force": "force",
    "torque": "torque",
    "material_torque": "torque",
    "capacitance": "capacitance",
    "inductance": "inductance",
    "effective_coefficient": "coefficient",
    "logarithmic_capacity": "length",
}

# The quantity of each number of a condition, by the condition's key and then by its attribute.
CONDITIONS = {
    "dirichlet": {"data": "potential"},
    "neumann": {"data": "gradient"},
    "flux": {"data": "density"},
    "robin": {"data": "potential", "coefficient": "film_coefficient"},
    "floating": {"charge": "flux"},
    "contact": {"resistance": "contact_resistance"},
    "periodic": {},
}


class Naming(NamedTuple):
    """What a quantity is called, and its SI unit in the plane and for a body of revolution."""

    name: str
    symbol: str
    unit: str = ""
    unit_of_body: str | None = None


_LENGTH = {"length": Naming("length", "l", "m")}
_FORCES = {
    "force": Naming("force", "F", "N/m", "N"),
    "torque": Naming("torque", "M", "N·m/m", "N·m"),
}

# A quantity that a physics does not list has no meaning in it. None stands for no physics.
NAMINGS: dict[str | None, dict[str, Naming]] = {
    None: {
        "length": Naming("length", "l"),
        "potential": Naming("potential", "u"),
        "gradient": Naming("field", "|∇u|"),
        "coefficient": Naming("coefficient", "k"),
        "density": Naming("density", "k ∂u/∂n"),
        "film_coefficient": Naming("film coefficient", "h"),
        "contact_resistance": Naming("contact resistance", "R"),
        "source": Naming("volume source", "f"),
        "integral": Naming("integral of u", "∫u"),
        "flux": Naming("flux", "Q"),
        "energy": Naming("energy", "E"),
        "capacitance": Naming("capacitance", "C"),
        "force": Naming("force", "F"),
        "torque": Naming("torque", "M"),
    },
    "electrostatics": {
        **_LENGTH,
        **_FORCES,
        "potential": Naming("potential", "V", "V"),
        "gradient": Naming("electric field", "|E|", "V/m"),
        "coefficient": Naming("relative permittivity", "εr"),
        "density": Naming("surface charge", "σ", "C/m²"),
        "film_coefficient": Naming("capacitance of a film", "h", "F/m²"),
        "contact_resistance": Naming("elastance of a film", "R", "m²/F"),
        "source": Naming("space charge", "ρ", "C/m³"),
        "integral": Naming("integral of the potential", "∫V", "V·m²", "V·m³"),
        "flux": Naming("charge", "Q", "C/m", "C"),
        "energy": Naming("twice the stored energy", "2W", "J/m", "J"),
        "capacitance": Naming("capacitance", "C", "F/m", "F"),
    },
    "heat": {
        **_LENGTH,
        "potential": Naming("temperature", "T", "K"),
        "gradient": Naming("temperature gradient", "|∇T|", "K/m"),
        "coefficient": Naming("thermal conductivity", "λ", "W/(m·K)"),
        "density": Naming("heat flux", "q", "W/m²"),
        "film_coefficient": Naming("film coefficient", "h", "W/(m²·K)"),
        "contact_resistance": Naming("contact resistance", "R", "m²·K/W"),
        "source": Naming("heat source", "f", "W/m³"),
        "integral": Naming("integral of the temperature", "∫T", "K·m²", "K·m³"),
        "flux": Naming("heat flow", "Q", "W/m", "W"),
        "energy": Naming("thermal dissipation", "E", "W·K/m", "W·K"),
        "capacitance": Naming("thermal conductance", "G", "W/(m·K)", "W/K"),
        "resistance": Naming("thermal resistance", "R", "K·m/W", "K/W"),
    },
    "current": {
        **_LENGTH,
        "potential": Naming("potential", "V", "V"),
        "gradient": Naming("electric field", "|E|", "V/m"),
        "coefficient": Naming("conductivity", "σ", "S/m"),
        "density": Naming("current density", "J", "A/m²"),
        "film_coefficient": Naming("conductance of a film", "h", "S/m²"),
        "contact_resistance": Naming("contact resistance", "R", "Ω·m²"),
        "source": Naming("current source", "f", "A/m³"),
        "integral": Naming("integral of the potential", "∫V", "V·m²", "V·m³"),
        "flux": Naming("current", "I", "A/m", "A"),
        "energy": Naming("dissipated power", "P", "W/m", "W"),
        "capacitance": Naming("conductance", "G", "S/m", "S"),
        "resistance": Naming("resistance", "R", "Ω·m", "Ω"),
    },
    "magnetostatics": {
        **_LENGTH,
        **_FORCES,
        "potential": Naming("vector potential", "A", "Wb/m"),
        "gradient": Naming("flux density", "|B|", "T"),
        "coefficient": Naming("relative permeability", "μr"),
        "density": Naming("surface current", "K", "A/m"),
        "source": Naming("current density", "J", "A/m²"),
        "integral": Naming("integral of the vector potential", "∫A", "Wb·m"),
        "flux": Naming("current", "I", "A"),
        "energy": Naming("energy ∫|B|²/μ", "E", "J/m"),
        "inductance": Naming("inductance", "L", "H/m"),
    },
}
