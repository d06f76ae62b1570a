"""The reader of point lists and airfoil coordinates."""
