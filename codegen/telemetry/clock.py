"""Puts a log's rows on one time base."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codegen.telemetry.log import Log
from controller.arrays import Floats

DAY_S = 86_400.0
JITTER_S = 1.0  # rows from different devices are out of order by less than this


def on_time_base(log: Log, stamps_s: Floats) -> Log:
    """The rows that have a sound time, in its order. `stamps_s` and the beacons are on the logger's clock."""
    rows = np.flatnonzero(np.abs(stamps_s) < 1e11)
    if len(rows) < 2:
        return log
    steps_s = np.diff(stamps_s[rows])
    if np.sum(steps_s < 0) > np.sum(steps_s > 0):
        rows = rows[::-1]
    rows = rows[~_glitches(stamps_s[rows])]
    warnings = log.warnings
    if lost := np.setdiff1d(log.lines, log.lines[rows]).tolist():
        warnings += (f"rows without a sound time were left out: {len(lost):,}, from line {lost[0]}",)
    times_s = _continuous_s(stamps_s[rows])
    order = np.argsort(times_s, kind="stable")
    rows, start_s = rows[order], float(times_s.min())
    return replace(
        log,
        channels=tuple(replace(channel, values=channel.values[rows]) for channel in log.channels),
        times_s=times_s[order] - start_s,
        lines=log.lines[rows],
        beacons_s=tuple(beacon_s - start_s for beacon_s in log.beacons_s),
        warnings=warnings,
    )


def _glitches(stamps_s: Floats) -> NDArray[np.bool_]:
    """Lone stamps far outside neighbours that agree with each other."""
    before, own, after = stamps_s[:-2], stamps_s[1:-1], stamps_s[2:]
    outside = (own < before - JITTER_S) | (own > after + JITTER_S)
    return np.concatenate([[False], outside & (before <= after), [False]])


def _continuous_s(stamps_s: Floats) -> Floats:
    """Carries on past midnight, and where the clock starts again, as Tesla's does on every lap."""
    steps_s = np.diff(stamps_s)
    usual_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else 0.0
    midnight = (steps_s < -DAY_S / 2) & (steps_s > -DAY_S)
    added_s = np.where(midnight, DAY_S, np.where(steps_s < -JITTER_S, usual_s - steps_s, 0.0))
    return np.asarray(stamps_s + np.append(0.0, np.cumsum(added_s)))
