"""Noding: curves are cut into spans, and split wherever they meet."""
