"""The array type that the packages share, and interpolation in it."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def between(x: float, xs: Sequence[float] | Floats, ys: Sequence[float] | Floats) -> float:
    """`np.interp` for one number, in a fraction of the time. `xs` must not fall."""
    index = bisect_right(xs, x)
    if not 0 < index < len(xs):
        return float(ys[index - 1 if index else 0])
    x0, y0 = xs[index - 1], ys[index - 1]
    return float(y0 + (x - x0) / (xs[index] - x0) * (ys[index] - y0))
