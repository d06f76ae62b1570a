"""Transmission lines in the quasi-TEM approximation, from the capacitances of a cross-section."""
