"""Whether a race's timing can have been recorded on a circuit."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from controller.model.track.circuit import Circuit
from controller.units import MPS_PER_KMH
from hil.timing.model import Lap, Timing
from hil.timing.summary import racing_laps

# A racing line is up to 2 % shorter than the official length.
LENGTH_TOLERANCE = 0.04
# Of the generic GT car's lap: Formula 1 needs about 0.75, a touring car in the wet about 1.4.
LAP_TIME_RATIOS = (0.65, 1.55)
# Of the lap time. Cars of different kinds pass a loop within about 0.02 of each other.
SHARE_TOLERANCE = 0.05


def circuit_warnings(timing: Timing, circuit: Circuit) -> list[str]:
    """One warning for each sign that the timing is from another circuit or layout."""
    laps = racing_laps(timing.entries)
    signs = (_length(timing, circuit), _speed(laps, circuit), _shares(laps, circuit))
    return [f"{timing.source} does not seem to be from {circuit.name}: {sign}" for sign in signs if sign]


def _length(timing: Timing, circuit: Circuit) -> str | None:
    length_m = timing.lap_length_m
    if length_m is None or abs(circuit.length_m / length_m - 1) <= LENGTH_TOLERANCE:
        return None
    return f"its average speeds give a lap of {length_m:,.0f} m, and the track is {circuit.length_m:,.0f} m"


def _speed(laps: Sequence[Lap], circuit: Circuit) -> str | None:
    lap_s = median(lap.time_s for lap in laps)
    if LAP_TIME_RATIOS[0] <= lap_s / circuit.typical_lap_s <= LAP_TIME_RATIOS[1]:
        return None
    speed_kmh, typical_kmh = (
        circuit.length_m / each / MPS_PER_KMH for each in (lap_s, circuit.typical_lap_s)
    )
    return (
        f"its laps of {lap_s:.1f} s would average {speed_kmh:.0f} km/h there, "
        f"where a GT car averages {typical_kmh:.0f} km/h"
    )


def _shares(laps: Sequence[Lap], circuit: Circuit) -> str | None:
    timed = [np.cumsum(lap.splits_s)[:-1] / lap.time_s for lap in laps if len(lap.splits_s) > 1]
    if not timed or len(circuit.timing_loops) < 2:
        return None
    recorded = np.median(timed, axis=0)
    expected = circuit.time_share(circuit.timing_loops[:-1])
    # One of the two may know finer loops, so each loop of the coarser needs a partner.
    coarse, fine = sorted((recorded, expected), key=len)
    if np.abs(coarse[:, None] - fine).min(axis=1).max() <= SHARE_TOLERANCE:
        return None
    recorded_at, expected_at = (
        ", ".join(f"{each:.0%}" for each in shares) for shares in (recorded, expected)
    )
    return f"its sectors end at {recorded_at} of the lap time, and the track's at {expected_at}"
