"""Times solvers on the same problems, and checks their answers against ours."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

OURS = "ours"

# A problem that is built and ready. It gives the optimum, or NaN; making a number of that is not timed.
Solve = Callable[[], SupportsFloat]


class MissingPeerError(Exception):
    """A peer is not installed, or its licence does not cover the problem."""


@dataclass(frozen=True)
class Spread:
    count: int
    mean: float
    median: float
    p99: float
    worst: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        median, p99, worst = np.percentile(values, [50, 99, 100]).tolist()
        return cls(len(values), float(np.mean(values)), median, p99, worst)


@dataclass(frozen=True)
class Score:
    """One solver on a set of problems. One that it gave up on counts for the time that it took."""

    time_ms: Spread
    unsolved: int
    difference: float  # the largest between its optimum and ours, where both found one


@dataclass(frozen=True)
class Contest:
    scores: Mapping[str, Score]  # empty if there were no problems
    missing: Mapping[str, str]  # why each peer without a score has none
    tolerance: float  # of a difference

    def speed_up(self, peer: str) -> float | None:
        """The peer's median time over ours."""
        if peer not in self.scores:
            return None
        return self.scores[peer].time_ms.median / self.scores[OURS].time_ms.median

    def agrees(self, peer: str) -> bool:
        return self.scores[peer].difference <= self.tolerance


def contest(problems: Iterable[Mapping[str, Callable[[], Solve]]], tolerance: float) -> Contest:
    """Each problem gives, for each solver, a function that builds it. Only the solve is timed.

    The solvers take turns, so a change in the computer's speed meets them all. The clock is the thread's
    processor time, since other programs would interrupt long solves more often than short ones.
    """
    results: dict[str, list[tuple[float, float]]] = {}
    missing: dict[str, str] = {}
    for builders in problems:
        for name, build in builders.items():
            if name in missing:
                continue
            try:
                solve = build()
                started_s = time.thread_time()
                optimum = solve()
                taken_ms = 1e3 * (time.thread_time() - started_s)
            except MissingPeerError as error:
                missing[name] = str(error)
                results.pop(name, None)
            else:
                results.setdefault(name, []).append((taken_ms, float(optimum)))
    return Contest({name: _score(each, results[OURS]) for name, each in results.items()}, missing, tolerance)


def _score(results: list[tuple[float, float]], ours: list[tuple[float, float]]) -> Score:
    differences = [abs(theirs - our) for (_, theirs), (_, our) in zip(results, ours, strict=True)]
    return Score(
        Spread.of([taken_ms for taken_ms, _ in results]),
        sum(math.isnan(optimum) for _, optimum in results),
        max((each for each in differences if not math.isnan(each)), default=0.0),
    )
