"""Consumption and lap time, from the mini-sectors that were driven as planned in clear air.

Each mini-sector keeps its own samples, and a lap is the sum of their means. So traffic that spoils the same
places lap after lap cannot tilt the result, and an error in one observation, which adds to one mini-sector
what it takes from the next, cancels.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from controller.config.tuning import TUNING
from controller.model.state import ParameterEstimate


class Sample(NamedTuple):
    """Energy is what the battery, speed and height lost together, so the entry speed does not matter."""

    time_s: float
    modelled_s: float
    lost_j: float
    modelled_j: float


SectorSamples = tuple[tuple[Sample, ...], ...]  # for each mini-sector, the oldest first


def with_sample(samples: SectorSamples, sector: int, sample: Sample) -> SectorSamples:
    kept = (*samples[sector], sample)[-TUNING.remembered_laps :]
    return (*samples[:sector], kept, *samples[sector + 1 :])


def refine(
    prior: ParameterEstimate, samples: SectorSamples, shares: Sequence[float], in_traffic: bool
) -> ParameterEstimate:
    """`shares` are the mini-sectors' shares of a lap's energy."""
    time_s = modelled_s = lost_j = modelled_j = covered = squares_j2 = repeats = noise_share = 0.0
    slack = usual_slack(samples)
    for share, sector in zip(shares, samples, strict=True):
        if not (clean := _not_held_up(sector, slack, in_traffic)):
            continue
        mean = _trimmed_mean(clean)
        time_s, modelled_s = time_s + mean.time_s, modelled_s + mean.modelled_s
        lost_j, modelled_j = lost_j + mean.lost_j, modelled_j + mean.modelled_j
        ratio = mean.lost_j / mean.modelled_j
        squares_j2 += sum((each.lost_j - ratio * each.modelled_j) ** 2 for each in clean)
        covered += share
        repeats += len(clean) - 1
        noise_share += 1 / len(clean)
    if not covered:
        return prior

    prior_j = TUNING.sector_scatter * modelled_j / (covered * len(shares))
    scatter_j2 = (prior_j**2 + squares_j2) / (1 + repeats)
    unseen = TUNING.sector_consumption_sd**2 * max(1 - covered, 0.0) / (covered * len(shares))
    variance = unseen + scatter_j2 * noise_share / modelled_j**2 + TUNING.least_consumption_sd**2
    error = lost_j / modelled_j - prior.consumption
    # A car file can be far off. What the samples' own error cannot explain widens the prior.
    prior_variance = max(prior.consumption_sd**2, error**2 - TUNING.outlier_sds**2 * variance)
    gain = prior_variance / (prior_variance + variance)
    return replace(
        prior,
        consumption=believable(prior.consumption + gain * error),
        lap_time=1 + min(covered, 1.0) * (time_s / modelled_s - 1),
        consumption_sd=math.sqrt(gain * variance),
        scatter_j=math.sqrt(scatter_j2),
    )


def _trimmed_mean(sector: Sequence[Sample]) -> Sample:
    """Without the highest and the lowest consumption: a car that the feed missed can spoil a sample."""
    kept = sorted(sector, key=lambda each: each.lost_j / each.modelled_j)[1:-1] or sector
    return Sample(*(sum(column) / len(kept) for column in zip(*kept, strict=True)))


def _paces(sector: Sequence[Sample]) -> list[float]:
    return sorted(each.time_s / each.modelled_s for each in sector)


def usual_time(sector: Sequence[Sample]) -> float | None:
    """Over the model's; None until there are enough samples."""
    paces = _paces(sector)
    return paces[(len(paces) - 1) // 3] if len(paces) >= TUNING.recent_laps else None


def usual_slack(samples: SectorSamples) -> float:
    """How much slower than usual this driver can be with no traffic.

    The quickest two of a few samples are about half a standard deviation apart, and seldom held up.
    """
    steps = [paces[1] - paces[0] for paces in map(_paces, samples) if len(paces) >= TUNING.recent_laps]
    return max(TUNING.steady, TUNING.outlier_sds * 2 * median(steps or [0.0]))


def _not_held_up(sector: Sequence[Sample], slack: float, in_traffic: bool) -> list[Sample]:
    """Traffic that the feed did not show only ever slows the car, so the usual time is a quick one."""
    if not (paces := _paces(sector)):
        return []
    usual = usual_time(sector) or (1.0 if in_traffic else paces[0])
    slowest = usual + slack
    return [each for each in sector if each.time_s <= slowest * each.modelled_s + TUNING.timing_error_s]


def believable(factor: float) -> float:
    return min(max(factor, 1 / TUNING.most_error), TUNING.most_error)
