"""Tables and VTK files for other programs."""
