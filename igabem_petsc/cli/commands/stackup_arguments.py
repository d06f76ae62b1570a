"""The flags of `igabem-petsc stackup`."""

from __future__ import annotations

import argparse
from typing import Any


def add_stackup_flags(parser: argparse.ArgumentParser) -> None:
    """Those that no other command has. Values stay text, to be read with their units."""
    listed: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}

    add = parser.add_argument_group("what to find").add_argument
    add("--impedance", metavar="OHMS", help="of single traces", **listed)
    add("--differential", metavar="OHMS", help="of pairs of traces", **listed)
    add("--spacing", metavar="LENGTH", help="between the feet of a pair's traces")
    add("--gap", metavar="LENGTH", help="to ground that is poured beside the traces")
    add("--layers", metavar="NAME", help="only these signal layers", **listed)
    add("--print", type=int, metavar="ROW", help="print the problem file of the row of this number")

    add = parser.add_argument_group("the board; lengths are written as 0.3mm or 8mil").add_argument
    add("--planes", metavar="NAME", help="the copper layers that are planes", **listed)
    add(
        "--etch",
        metavar="LENGTH",
        help="of each side of a trace, or a share of its thickness: 25%%",
    )
    add("--mask", metavar="LENGTH", help="the thickness of the solder mask; 0 for none")
    add("--mask-permittivity", metavar="X", help="relative, of the solder mask")
    add("--mask-loss-tangent", metavar="X", help="of the solder mask")
