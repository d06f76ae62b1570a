"""The physics of a problem: the dimensions, names and SI units of its inputs and its results."""
