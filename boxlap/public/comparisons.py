"""Policies on the same races."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Gap:
    """The mean of paired differences."""

    mean_s: float
    ci95_s: tuple[float, float]  # Student's; of zero width for a single run
    ahead: int  # runs in which the difference was above zero
    behind: int

    @classmethod
    def of(cls, gaps_s: Sequence[float]) -> "Gap":
        from boxlap.public.convert import gap_of  # which imports this module

        return gap_of(gaps_s)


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


@dataclass(frozen=True)
class ModelError:
    """The simulated car, as multiples of its file's."""

    energy: float = 1.0
    charging: float = 1.0
    grip: float = 1.0
    cooling: float = 1.0


@dataclass(frozen=True)
class Raced:
    """One policy in one run."""

    laps: float
    position: int
    finished: bool
    min_soc: float
    stops: int
    held_s: float
    breaches: int
    gains_s: dict[str, float]  # over each policy of the study
    left_to_win_s: float | None  # the gain of the same race without traffic
    max_battery_c: float | None = None  # None for a part that has no figures
    max_motor_c: float | None = None
    overheated: tuple[str, ...] = ()  # the parts that went more than 0.3 K over their limit
    finish_s: float | None = None  # with any penalty that was not served; None if the car did not finish
    class_position: int | None = None


@dataclass(frozen=True)
class StudyRun:
    """One run: every policy on the same draws."""

    seed: int | None
    model_error: ModelError
    cautions: int
    caution_s: float
    clear_laps: float | None  # without traffic
    policies: dict[str, Raced]


@dataclass(frozen=True)
class Comparison:
    policies: dict[str, Score]
    runs: tuple[StudyRun, ...]  # by seed
    resumed: int = 0  # how many of them came from the file
    file: Path | None = None

    @property
    def is_drawn(self) -> bool:
        return self.runs[0].seed is not None
