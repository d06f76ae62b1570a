"""The heat that crosses a wall with convection on both faces.

0.2 m of brick and 0.1 m of insulation part a room at 20 °C from air at -5 °C.
The strip is 0.5 m high, and the U-value is in W/(m² K).
"""

import command_line

import igabem_petsc as ig


def run(tolerance):
    room, air = (
        ig.polyline([(x, 0), (x, 0.5)], name=name) for x, name in ((0, "room"), (0.3, "air"))
    )
    cuts = [ig.polyline([(0, y), (0.3, y)], name="cut") for y in (0, 0.5)]
    conditions = [ig.Robin(room, 8, ambient=20), ig.Robin(air, 25, ambient=-5), ig.Neumann(cuts, 0)]
    brick = ig.Material(None, 0.8, name="brick")
    wool = ig.Material(ig.rectangle((0.2, 0), (0.3, 0.5)), 0.04, name="wool")
    solution = ig.solve(conditions, materials=[brick, wool], tolerance=tolerance)
    resistance = 1 / 8 + 0.2 / 0.8 + 0.1 / 0.04 + 1 / 25
    return solution, {"u_value": (solution.flux("room") / (0.5 * 25), 1 / resistance)}


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "m"})
