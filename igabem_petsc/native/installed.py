"""Finding the compiled core for a checkout, which has only its sources.

After `pip install .`, a Python started in the checkout's root imports the checkout, and not the
installed package. The installed core serves it if both have the same sources. Any other could
crash or give wrong numbers, because the loops check no index.
"""

import sys
from importlib.machinery import PathFinder
from pathlib import Path


def installed_core() -> str:
    """The folder on `sys.path` with a core built from our sources, or else an ImportError."""
    here = Path(__file__).parent
    checkout = here.parents[1]
    folders = [Path(entry, "igabem_petsc", "native") for entry in sys.path]
    built = [folder for folder in folders if PathFinder.find_spec("compiled", [str(folder)])]
    for folder in built:
        if _sources(folder) == _sources(here):
            return str(folder)
    if built:
        raise ImportError(
            f"Python has imported igabem_petsc from {checkout}, whose compiled core is not built, "
            f"and the core installed in {built[0].parent} has other sources. To use the installed "
            "package, start Python in another folder. To use this one, run `pip install .` in it."
        )
    raise ImportError(
        f"igabem_petsc's compiled core is not built for this Python. In {checkout}, run "
        "`pip install .`, or start Python through scripts/run."
    )


def _sources(folder: Path) -> dict[str, bytes]:
    paths = [*folder.glob("*.pyx"), *folder.glob("loops/*.pxi"), *folder.glob("loops/*.h")]
    return {path.name: path.read_bytes() for path in paths}
