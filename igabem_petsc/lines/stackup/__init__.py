"""The widths of a board's traces for given impedances, from its layers."""
