"""How fast a recorded field goes at each moment, against each car's own racing pace."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from hil.timing.model import Entry, Lap

_RACING_PERCENTILE = 10  # of a car's times: quick, but not a freak
_MOST_SAMPLES = 20_000
_FEWEST_CARS = 3  # fewer say nothing about a field
_LEAST_ON_TRACK = 1 / 3  # of the cars that are still racing
# A car stands if a split takes so many times its usual time, which no speed limit explains, and loses
# so many seconds. In the pit lane or at the start it must lose more than a compulsory stop would.
_STANDING = 4.0
_STANDING_S = 90.0
_STANDING_IN_PITS_S = 300.0


def racing_lap_s(entry: Entry) -> float:
    return float(np.percentile([lap.time_s for lap in _flying(entry)], _RACING_PERCENTILE, method="nearest"))


def racing_splits_s(entry: Entry) -> dict[int, Floats]:
    """By the number of splits in a lap. A lap without any is one split."""
    laps = defaultdict(list)
    for lap in _flying(entry):
        laps[len(lap.splits_s)].append(lap.splits_s)
    splits_s = {
        count: np.percentile(rows, _RACING_PERCENTILE, axis=0, method="nearest")
        for count, rows in laps.items()
        if count > 1
    }
    return {**splits_s, 1: np.array([racing_lap_s(entry)])}


def splits_of(lap: Lap, racing_s: dict[int, Floats]) -> tuple[Sequence[float], Floats]:
    """The lap's splits, and the same at racing pace."""
    splits_s = lap.splits_s if len(lap.splits_s) in racing_s else (lap.time_s,)
    return splits_s, racing_s[len(splits_s)]


def _flying(entry: Entry) -> Sequence[Lap]:
    return [lap for lap in entry.laps[1:] if not (lap.pit_in or lap.pit_out)] or entry.laps


@dataclass(frozen=True, eq=False)
class FieldPace:
    """A *slowdown* is a time over the time at racing pace. The arrays are sampled at `times_s`."""

    times_s: Floats
    slowdown: Floats  # of the cars on track together
    median_slowdown: Floats  # of the middle one, which a few stricken cars do not move
    standing: Floats  # the share of the cars that stand
    lap_s: float  # of the middle car, at racing pace

    @classmethod
    def of(cls, entries: Sequence[Entry], finish_s: float) -> "FieldPace":
        times_s = np.arange(0.0, finish_s, max(1.0, finish_s / _MOST_SAMPLES))
        cars = np.array([_sampled(entry, times_s) for entry in entries])
        slowdowns, standing, racing = cars[:, 0], cars[:, 1].sum(axis=0), cars[:, 2].sum(axis=0)
        known = np.isfinite(slowdowns).sum(axis=0) >= np.maximum(_LEAST_ON_TRACK * racing, _FEWEST_CARS)

        def bridged(values: Floats) -> Floats:
            """Across the times at which too few cars are on track to tell."""
            return np.interp(times_s, times_s[known], values, 1.0) if known.any() else np.ones_like(times_s)

        return cls(
            times_s,
            bridged(1 / np.nanmean(1 / slowdowns[:, known], axis=0)),
            bridged(np.nanmedian(slowdowns[:, known], axis=0)),
            np.where(racing >= _FEWEST_CARS, standing / np.maximum(racing, 1), 0.0),
            float(np.median([racing_lap_s(entry) for entry in entries])),
        )

    def within(self, start_s: float, end_s: float) -> slice:
        first, last = self.times_s.searchsorted([start_s, end_s]).tolist()
        return slice(min(first, len(self.times_s) - 1), max(last, first + 1))

    def mean_slowdown(self, start_s: float, end_s: float) -> float:
        return float(1 / np.mean(1 / self.slowdown[self.within(start_s, end_s)]))

    def spans_s(self, holds: NDArray[np.bool_], bridged_s: float = 0.0) -> list[tuple[float, float]]:
        """From when to when something holds. Gaps up to `bridged_s` do not end a span."""
        edges = np.diff(holds, prepend=False, append=False).nonzero()[0].clip(max=len(holds) - 1)
        spans_s: list[tuple[float, float]] = []
        for start_s, end_s in self.times_s[edges].reshape(-1, 2).tolist():
            joins = spans_s and start_s - spans_s[-1][1] <= bridged_s
            spans_s.append((spans_s.pop()[0] if joins else start_s, end_s))
        return spans_s


def _sampled(entry: Entry, times_s: Floats) -> Floats:
    """Rows: the slowdown, which is NaN in the pits or at rest; whether the car stands; whether it races."""
    ends_s, took_s, racing_s, in_pits = np.array(list(_splits(entry))).T
    least_s = np.where(in_pits, _STANDING_IN_PITS_S, _STANDING_S)
    stands = (took_s > _STANDING * racing_s) & (took_s - racing_s > least_s)
    slowdown = np.where(
        np.logical_or(in_pits, stands), np.nan, np.maximum(took_s, 1e-3) / np.maximum(racing_s, 1e-3)
    )
    rows = np.column_stack([[slowdown, stands, np.ones_like(ends_s)], [np.nan, 0.0, 0.0]])
    return rows[:, ends_s.searchsorted(times_s, side="right")]


def _splits(entry: Entry) -> Iterator[tuple[float, float, float, bool]]:
    """Each one's end, its time, its time at racing pace, and whether it holds a stop or the start."""
    racing = racing_splits_s(entry)
    for index, lap in enumerate(entry.laps):
        splits_s, racing_s = splits_of(lap, racing)
        end_s = lap.end_s - lap.time_s
        for split, took_s in enumerate(splits_s):
            end_s += took_s
            leaves, enters = (
                split == 0 and (lap.pit_out or index == 0),
                split == len(splits_s) - 1 and lap.pit_in,
            )
            yield end_s, took_s, racing_s.item(split), leaves or enters
