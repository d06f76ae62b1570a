"""How an energy changes when curves move or coefficients change, from the solve that gave it."""
