"""Consumption and lap time, from the mini-sectors that were driven as planned in clear air.

Each mini-sector keeps its own samples, and a lap is the sum of their means. So traffic that spoils the same
places lap after lap cannot tilt the result, and an error in one observation, which adds to one mini-sector
what it takes from the next, cancels.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from controller.estimation.learned import Learned

_KEPT = 8  # samples of each mini-sector; older ones are forgotten, so a change is followed
_SECTOR_DOUBT = 0.15  # how far one mini-sector's factor may be from the lap's
_PRIOR_SCATTER = 0.03  # of a mini-sector's energy from lap to lap, until repeats show it
_LEAST_DOUBT = 0.003  # the factor also varies a little with the pace
_HELD_UP = 0.01  # a sample this much slower than its fellows met traffic that the feed did not show
_ENOUGH = 3  # samples, to tell a slow car from a held one
_TIMING_S = 0.05  # on top, for the error of the times
_ENERGY_RANGE, _LAP_TIME_RANGE = (0.6, 1.6), (0.9, 1.5)


class Sample(NamedTuple):
    """Energy is what the battery and the car's speed lost together, so the entry speed does not matter."""

    time_s: float
    modelled_s: float
    lost_j: float
    modelled_j: float


Samples = tuple[tuple[Sample, ...], ...]  # for each mini-sector, the oldest first


def with_sample(samples: Samples, sector: int, sample: Sample) -> Samples:
    return (*samples[:sector], (*samples[sector], sample)[-_KEPT:], *samples[sector + 1 :])


def estimate(samples: Samples, shares: Sequence[float], before: Learned, in_traffic: bool) -> Learned:
    """`shares` are the mini-sectors' shares of a lap's energy, and `before` is believed without them."""
    time_s = modelled_s = lost_j = modelled_j = covered = squares_j2 = repeats = noise_share = 0.0
    for share, sector in zip(shares, samples, strict=True):
        if not (clean := _not_held_up(sector, in_traffic)):
            continue
        mean = Sample(*(sum(column) / len(clean) for column in zip(*clean, strict=True)))
        time_s, modelled_s = time_s + mean.time_s, modelled_s + mean.modelled_s
        lost_j, modelled_j = lost_j + mean.lost_j, modelled_j + mean.modelled_j
        ratio = mean.lost_j / mean.modelled_j
        squares_j2 += sum((each.lost_j - ratio * each.modelled_j) ** 2 for each in clean)
        covered, repeats, noise_share = (
            covered + share,
            repeats + len(clean) - 1,
            noise_share + 1 / len(clean),
        )
    if not covered:
        return before

    prior_j = _PRIOR_SCATTER * modelled_j / (covered * len(shares))
    scatter_j2 = (prior_j**2 + squares_j2) / (1 + repeats)
    unseen = _SECTOR_DOUBT**2 * max(1 - covered, 0.0) / (covered * len(shares))
    variance = unseen + scatter_j2 * noise_share / modelled_j**2 + _LEAST_DOUBT**2
    trust = before.energy_doubt**2 / (before.energy_doubt**2 + variance)
    return replace(
        before,
        energy=_within(before.energy + trust * (lost_j / modelled_j - before.energy), _ENERGY_RANGE),
        lap_time=_within(1 + min(covered, 1.0) * (time_s / modelled_s - 1), _LAP_TIME_RANGE),
        energy_doubt=math.sqrt(trust * variance),
        scatter_j=math.sqrt(scatter_j2),
    )


def _not_held_up(sector: Sequence[Sample], in_traffic: bool) -> list[Sample]:
    """Traffic only ever slows the car, so the usual time is taken from the quicker half."""
    paces = sorted(each.time_s / each.modelled_s for each in sector)
    if not paces:
        return []
    slowest = (paces[(len(paces) - 1) // 3] if len(paces) >= _ENOUGH or not in_traffic else 1.0) + _HELD_UP
    return [each for each in sector if each.time_s <= slowest * each.modelled_s + _TIMING_S]


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])
