"""The kinds of array that the layers pass to each other. Docstrings give their shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
# Points and vectors of the plane, as x + iy.
Points = NDArray[np.complex128]
# Whole numbers: indices, counts and signs.
Indices = NDArray[np.intp]
# One flag an item.
Mask = NDArray[np.bool_]
# For code that serves several of the kinds above.
Array = NDArray[Any]
