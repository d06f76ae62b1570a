"""The boundary conditions, one to a file. A new one is listed here, and exported by the package."""

from .condition import Condition
from .contact import Contact
from .dirichlet import Dirichlet
from .floating import Floating
from .flux import Flux
from .neumann import Neumann
from .periodic import Periodic
from .robin import Robin

# Those that users can state, by their keys in problem files and saved solutions.
BY_KEY: dict[str, type[Condition]] = {
    kind.key: kind for kind in (Dirichlet, Neumann, Flux, Robin, Floating, Periodic, Contact)
}
