"""The adaptive loop, with its goals, error estimates and refinement."""
