"""What the runs say about each policy."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

from controller.tactics.policy import BASELINE
from hil.montecarlo.study import Raced, StudyRun


@dataclass(frozen=True)
class Gap:
    """The mean of paired differences."""

    mean_s: float
    ci95_s: tuple[float, float]  # Student's; of zero width for a single run
    ahead: int  # runs in which the difference was above zero
    behind: int

    @classmethod
    def of(cls, gaps_s: Sequence[float]) -> "Gap":
        mean_s, margin_s = fmean(gaps_s), 0.0
        if len(gaps_s) > 1:
            from scipy.special import stdtrit

            margin_s = float(stdtrit(len(gaps_s) - 1, 0.975)) * stdev(gaps_s) / math.sqrt(len(gaps_s))
        ahead, behind = sum(each > 0 for each in gaps_s), sum(each < 0 for each in gaps_s)
        return cls(mean_s, (mean_s - margin_s, mean_s + margin_s), ahead, behind)


@dataclass(frozen=True)
class Spread:
    least: float
    p5: float
    p25: float
    median: float
    p75: float
    p95: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        return cls(*np.percentile(values, [0, 5, 25, 50, 75, 95, 100]).tolist())


@dataclass(frozen=True)
class Score:
    laps: float  # the mean
    position: float  # the mean
    finished: int
    gain_s: float | None  # over the baseline, if that was raced
    gain_ci95_s: tuple[float, float] | None
    over: dict[str, Gap]  # each other policy
    left_to_win: Gap | None
    laps_spread: Spread
    position_spread: Spread
    positions: dict[int, int]  # the number of runs that ended in each
    min_soc: float  # in any run
    runs_with_breach: int
    max_battery_c: float | None = None  # in any run
    max_motor_c: float | None = None
    runs_overheated: int = 0
    finish_s: float | None = None  # the mean of the runs that finished
    finish_spread: Spread | None = None
    class_position: float | None = None  # the mean


def scores(runs: Sequence[StudyRun]) -> dict[str, Score]:
    return {name: _score(name, [run.policies[name] for run in runs]) for name in runs[0].policies}


def _score(name: str, runs: Sequence[Raced]) -> Score:
    over = {other: Gap.of([each.gains_s[other] for each in runs]) for other in runs[0].gains_s}
    left_s = [each.left_to_win_s for each in runs if each.left_to_win_s is not None]
    laps, positions, gain = [each.laps for each in runs], [each.position for each in runs], over.get(BASELINE)
    finishes_s = [each.finish_s for each in runs if each.finish_s is not None]
    return Score(
        laps=fmean(laps),
        position=fmean(positions),
        finished=sum(each.finished for each in runs),
        gain_s=gain.mean_s if gain else None,
        gain_ci95_s=gain.ci95_s if gain else None,
        over={other: gap for other, gap in over.items() if other != name},
        left_to_win=Gap.of(left_s) if left_s else None,
        laps_spread=Spread.of(laps),
        position_spread=Spread.of(positions),
        positions=dict(sorted(Counter(positions).items())),
        min_soc=min(each.min_soc for each in runs),
        runs_with_breach=sum(each.breaches > 0 for each in runs),
        max_battery_c=_hottest_c(each.max_battery_c for each in runs),
        max_motor_c=_hottest_c(each.max_motor_c for each in runs),
        runs_overheated=sum(bool(each.overheated) for each in runs),
        finish_s=fmean(finishes_s) if finishes_s else None,
        finish_spread=Spread.of(finishes_s) if finishes_s else None,
        class_position=fmean(each.class_position or each.position for each in runs),
    )


def _hottest_c(peaks_c: Iterable[float | None]) -> float | None:
    return max((each for each in peaks_c if each is not None), default=None)
