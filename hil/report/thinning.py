"""Fewer points for a chart, with every peak and trough that the eye could find."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats


def thinned(values: Floats, most: int) -> NDArray[np.int_]:
    """At most `most` rising indices: both ends, and the least and the greatest of each run between.

    The first NaN of each gap is kept on top of those.
    """
    if len(values) <= most:
        return np.arange(len(values))
    if np.isnan(values).any():  # a gap in a line
        known = np.flatnonzero(~np.isnan(values))
        gaps = np.flatnonzero(np.diff(np.isnan(values), prepend=False) & np.isnan(values))
        return np.union1d(known[thinned(values[known], most)], gaps)
    kept = {0, len(values) - 1}
    for start, stop in pairwise(np.linspace(0, len(values), most // 2).astype(int).tolist()):
        kept |= {start + int(values[start:stop].argmin()), start + int(values[start:stop].argmax())}
    return np.array(sorted(kept))
