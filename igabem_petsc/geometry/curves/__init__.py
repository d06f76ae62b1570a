"""B-spline and NURBS curves, named shapes, and the arithmetic of Bézier spans."""
