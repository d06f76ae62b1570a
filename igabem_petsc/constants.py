"""Physical constants in SI units, after CODATA 2022."""

LIGHT = 299_792_458.0
EPSILON_0 = 8.8541878188e-12
MU_0 = 1 / (EPSILON_0 * LIGHT**2)
COPPER = 5.8e7  # S/m, annealed
