"""The equations that a face can have: their kernels, and any expansions of those."""
