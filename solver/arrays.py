"""Short names for the array types that the solver passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# Unsigned, so that compiled code need not test each index for wrap-around.
Indices = NDArray[np.uint32]
