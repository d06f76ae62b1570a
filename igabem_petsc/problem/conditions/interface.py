"""The outline of a material, across which the potential and the flux go on."""

from __future__ import annotations

from .condition import Condition, Unknown


class Interface(Condition):
    """The condition on all outlines. Those belong to their materials, so it lists no curves."""

    key = "interface"
    legend = "interface"
    unknown = Unknown.TRACE
    two_sided = True
    continuous = True
    data_argument = None

    def __init__(self) -> None:
        self.curves = ()
        self.data = 0.0
        self.sheet = False
        self._takes_normal = False
