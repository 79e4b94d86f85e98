"""Policies on the same races."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import fmean, stdev

from controller.interactions.policy import BASELINE, Policy
from hil.world.result import Result
from hil.world.simulate import simulate
from hil.world.world import Scenario


@dataclass(frozen=True)
class Score:
    """Means over the runs. The gain is over the baseline, run by run."""

    laps: float
    position: float
    finished: int
    gain_s: float
    gain_ci95_s: tuple[float, float]  # of zero width for a single run


def gain_s(result: Result, baseline: Result) -> float:
    """How much sooner a car reached the furthest point that both reached within the time limit."""
    if not (result.finished and baseline.finished):  # a car that stopped lost all the time that was left
        lap_s = min(each.trace[-1].time_s / max(each.trace[-1].laps, 1e-9) for each in (result, baseline))
        return (result.laps - baseline.laps) * lap_s
    laps = min(result.laps, baseline.laps)
    return baseline.time_at_s(laps) - result.time_at_s(laps)


def compare(
    scenario: Scenario,
    policies: Mapping[str, Policy],
    runs: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Score]:
    """Without `runs`, one race with the likeliest outcomes; otherwise that many with drawn ones."""
    seeds: list[int | None] = [None] if runs is None else list(range(seed, seed + runs))
    races = [(name, each) for each in seeds for name in policies]
    results: dict[str, list[Result]] = {name: [] for name in policies}
    for done, (name, each) in enumerate(races):

        def report(share: float, done: int = done) -> None:
            progress((done + share) / len(races))

        results[name].append(simulate(scenario, policies[name], each, report))
    return {name: _score(raced, results[BASELINE]) for name, raced in results.items()}


def _score(results: list[Result], baselines: list[Result]) -> Score:
    gains_s = [gain_s(result, baseline) for result, baseline in zip(results, baselines, strict=True)]
    mean_s, margin_s = fmean(gains_s), 0.0
    if len(gains_s) > 1:
        from scipy.special import stdtrit

        margin_s = float(stdtrit(len(gains_s) - 1, 0.975)) * stdev(gains_s) / math.sqrt(len(gains_s))
    return Score(
        laps=fmean(each.laps for each in results),
        position=fmean(each.position for each in results),
        finished=sum(each.finished for each in results),
        gain_s=mean_s,
        gain_ci95_s=(mean_s - margin_s, mean_s + margin_s),
    )
