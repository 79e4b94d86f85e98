"""Channels on an even time base. NaN marks a time for which the log has no value."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from controller.arrays import Floats

STEP_S = 0.1
GAP_S = 2.5  # between two samples, unless the channel is that slow all along


def sound(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The samples that have a value, with those of one instant merged."""
    kept = np.isfinite(values)
    instants_s, which = np.unique(times_s[kept], return_inverse=True)
    return instants_s, np.bincount(which, values[kept]) / np.bincount(which)


def averaged(times_s: Floats, values: Floats, grid_s: Floats) -> Floats:
    """The mean over each step, which keeps the integral of a faster channel."""
    times_s, values = sound(times_s, values)
    if len(times_s) < 2:
        return np.full_like(grid_s, np.nan)
    steps_s = np.diff(times_s)
    result = np.interp(grid_s, times_s, values)
    if np.median(steps_s) < 0.75 * STEP_S:
        integral = np.append(0.0, np.cumsum(steps_s * (values[1:] + values[:-1]) / 2))
        before, after = (np.interp(grid_s + way * STEP_S / 2, times_s, integral) for way in (-1, 1))
        inside = (grid_s > times_s[0] + STEP_S) & (grid_s < times_s[-1] - STEP_S)
        result[inside] = (after - before)[inside] / STEP_S
    longest_s = max(GAP_S, 3 * float(np.median(steps_s)))
    span = np.clip(np.searchsorted(times_s, grid_s, side="right") - 1, 0, len(steps_s) - 1)
    outside = (grid_s < times_s[0] - STEP_S) | (grid_s > times_s[-1] + STEP_S)
    result[outside | (steps_s[span] > longest_s)] = np.nan
    return np.asarray(result)


def held(times_s: Floats, values: Floats, grid_s: Floats) -> Floats:
    """The latest value of a slow channel, which keeps its steps."""
    times_s, values = sound(times_s, values)
    if not len(times_s):
        return np.full_like(grid_s, np.nan)
    return np.asarray(values[np.maximum(np.searchsorted(times_s, grid_s + STEP_S / 2) - 1, 0)])


def without_spikes(values: Floats, leap: float) -> Floats:
    """Drops the samples that stand further than `leap` from the median of their neighbours."""
    kept, cleaned = np.flatnonzero(np.isfinite(values)), values.copy()
    if len(kept):
        cleaned[kept[np.abs(values[kept] - median_filter(values[kept], 5, mode="mirror")) > leap]] = np.nan
    return cleaned


def without_repeats(times_s: Floats, values: Floats) -> Floats:
    """A logger that runs faster than a sensor repeats its value, and the stairs would read as jolts."""
    kept = np.flatnonzero(np.isfinite(values))
    same = np.append(False, np.diff(values[kept]) == 0)
    moving = values[kept] > 0.1 * values[kept].max(initial=0)
    if not moving.any() or same[moving].mean() < 0.5:
        return values
    # One sample a second stays, so that a steady value is not taken for a gap.
    since_s = times_s[kept] - times_s[kept][np.maximum.accumulate(np.where(same, 0, np.arange(len(kept))))]
    cleaned = values.copy()
    cleaned[kept[same & (np.diff(np.floor(since_s / 1.1), prepend=0) == 0)]] = np.nan
    return cleaned


def filled(values: Floats) -> Floats:
    """Straight lines across the gaps; zero if there is no value at all."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros_like(values)
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def blurred(values: Floats, sigma_s: float) -> Floats:
    smooth = gaussian_filter1d(filled(values), sigma_s / STEP_S, mode="nearest")
    return np.where(np.isfinite(values), smooth, np.nan)


def correlation(one: Floats, other: Floats) -> float:
    """Over the times at which both have a value; zero if either is constant."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 3 or not (np.ptp(one[both]) and np.ptp(other[both])):
        return 0.0
    return float(np.corrcoef(one[both], other[both])[0, 1])
