"""A quadratic programme with bounds, whose unknowns couple only to their neighbours round a loop.

scipy's `lsq_linear` and `minimize` cannot factorise a banded matrix, and iterating converges too slowly
on one this ill-conditioned. So this is a primal-dual interior-point method on scipy's banded Cholesky.
"""

import numpy as np

from controller.arrays import Floats

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-12  # on the mean product of a bound's slack and its force
_SIDES = np.array([[1.0], [-1.0]])


def minimise_in_bounds(bands: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """The x that minimises x'Hx / 2 + gradient'x. Every iterate is within the bounds.

    H is positive semi-definite, and `bands[k, i]` is H[i, i + k], with indices taken round the loop.
    """
    from scipy.linalg import solveh_banded

    count = len(gradient)
    # Folding the loop flat (0, last, 1, last but one, ...) gives a plain band of twice the width.
    index = np.arange(count)
    rank = np.minimum(2 * index, 2 * (count - index) - 1)
    order = np.argsort(rank)
    folded = np.zeros((2 * len(bands) - 1, count))
    for distance, band in enumerate(bands):
        other = np.roll(rank, -distance)
        folded[np.abs(rank - other), np.minimum(rank, other)] = band

    x = (low + high) / 2
    slack = np.array([x - low, high - x])
    # Forces that outweigh the gradient make the start well centred at any scale.
    force = np.full_like(slack, np.abs(_times(bands, x) + gradient).max() + _TOLERANCE)
    for _ in range(_MAX_ITERATIONS):
        gap = float(np.mean(slack * force))
        if gap < _TOLERANCE:
            break
        aim, stiffness = 0.1 * gap / slack, force / slack
        system = folded.copy()
        system[0] += stiffness.sum(axis=0)[order]
        pull = (_SIDES * aim).sum(axis=0) - _times(bands, x) - gradient
        step = solveh_banded(system, pull[order], lower=True)[rank]
        slack_step = _SIDES * step
        force_step = aim - force - stiffness * slack_step
        length = 0.99 / max(0.99, np.max(-slack_step / slack), np.max(-force_step / force))
        x, slack, force = x + length * step, slack + length * slack_step, force + length * force_step
    return x


def _times(bands: Floats, x: Floats) -> Floats:
    product = bands[0] * x
    for distance, band in enumerate(bands[1:], 1):
        product += band * np.roll(x, -distance) + np.roll(band * x, distance)
    return np.asarray(product)
