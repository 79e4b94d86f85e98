"""One race against another, in seconds."""

import numpy as np

from hil.world.result import Result


def gain_s(result: Result, baseline: Result) -> float:
    """How much sooner a car reached the furthest point that both reached within the time limit.

    In a race by laps that is the finish. A penalty that was never served counts as time lost.
    """
    return _on_the_road_s(result, baseline) - result.unserved_s + baseline.unserved_s


def _on_the_road_s(result: Result, baseline: Result) -> float:
    more_laps = result.laps - baseline.laps
    if not (result.finished and baseline.finished):  # a car that stopped lost all the time that was left
        lap_s = min(each.trace[-1].time_s / max(each.trace[-1].laps, 1e-9) for each in (result, baseline))
        return more_laps * lap_s
    laps = min(result.laps, baseline.laps)
    times_s = result.time_at_s(laps), baseline.time_at_s(laps)
    gap_s = times_s[1] - times_s[0]
    if more_laps and any(
        each.start_s < max(times_s) and min(times_s) < each.end_s for each in result.periods
    ):
        # A caution stretches a gap in time, and a red flag does so without bound.
        laps_s = np.concatenate([np.diff(each.standing.lines_s) for each in (result, baseline)])
        return min(gap_s, more_laps * float(np.percentile(laps_s, 25)), key=abs) if laps_s.size else gap_s
    return gap_s
