"""The Laplace kernel, and the compiled loops that evaluate and integrate it."""
