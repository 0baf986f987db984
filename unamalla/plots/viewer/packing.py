"""Arrays as text, for `grid.js` to read."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray


def packed(values: NDArray, kind: str) -> str:
    """Deflated, with all the numbers' first bytes together, then their second, and so on."""
    flat = np.ascontiguousarray(values, kind).ravel()
    planes = flat.view(np.uint8).reshape(len(flat), flat.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
