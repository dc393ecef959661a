"""Arrays as a page's script reads them."""

import base64
import zlib

import numpy as np

from dockshift.model.arrays import Array


def packed(numbers: Array) -> str:
    """Return numbers as `unpack` in assets/plans.js reads them: int32, a byte of each at a time, deflated."""
    whole = np.clip(np.round(numbers.astype(np.float64)), -(2**31), 2**31 - 1).astype("<i4")
    planes = whole.reshape(-1).view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 3)).decode()
