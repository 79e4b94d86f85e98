"""Puts the timing loops on the track, and proposes mini-sectors from them and from where cars meet."""

from collections.abc import Iterable, Sequence

import numpy as np

from controller.arrays import Floats
from controller.model.track.circuit import Circuit
from controller.model.track.sectors import MIN_TIME_SHARE, SECTORS, cut_sectors, latest_cut
from hil.calibration.encounters import Encounter
from hil.timing.match import SHARE_TOLERANCE

_BINS = 100
_DIGITS = 4  # of a place: about a metre
# Of the lap time. No loop can be this near to two cuts.
_SAME_PLACE = MIN_TIME_SHARE / 2


def locate_loops(circuit: Circuit, shares: Sequence[float]) -> list[float]:
    """Where the track says a loop is, or else where a typical car is after that share of its lap time."""
    stated = _partners(shares, circuit, circuit.timing_loops or (1.0,), SHARE_TOLERANCE)
    estimated = circuit.place_at_share(shares).tolist()
    return sorted(known or guess for known, guess in zip(stated, estimated, strict=True))


def loops_at_cuts(circuit: Circuit, loops: Sequence[float]) -> list[float | None]:
    """For each loop, the end of a mini-sector that it times; None if it lies inside one."""
    return _partners(circuit.time_share(loops).tolist(), circuit, circuit.sector_ends, _SAME_PLACE)


def propose_sectors(
    circuit: Circuit, loops: Iterable[float], training: Sequence[Encounter], min_gap_s: float
) -> tuple[float, ...]:
    """Of loops that are too close or too many, those nearest to the cuts without loops are kept."""
    weights = meetings(circuit, training, min_gap_s)
    wanted = np.array(cut_sectors(circuit, weights=weights)[:-1])
    latest = latest_cut(circuit)
    cuts: list[float] = []
    for loop in sorted(loops, key=lambda each: np.abs(wanted - each).min()):
        apart = np.abs(circuit.time_share([0.0, *cuts, 1.0]) - circuit.time_share(loop))
        if loop <= latest and apart.min() >= MIN_TIME_SHARE and len(cuts) < SECTORS - 1:
            cuts.append(loop)
    ends = cut_sectors(circuit, required=cuts, weights=weights)
    return (*(min(round(end, _DIGITS), latest) for end in ends[:-1]), 1.0)


def meetings(circuit: Circuit, encounters: Sequence[Encounter], min_gap_s: float) -> Floats:
    """In even bins round the lap, how many pairs of cars a clear road would put within the minimum gap."""
    start, end = circuit.time_share([[each.start for each in encounters], [each.end for each in encounters]])
    gap_s = np.array([each.gap_s for each in encounters])
    advantage_s = np.array([each.advantage_s for each in encounters])
    counts = []
    for share in circuit.time_share((np.arange(_BINS) + 0.5) / _BINS):
        done = (share - start) / (end - start)
        counts.append(np.sum((done >= 0) & (done < 1) & (np.abs(gap_s - done * advantage_s) <= min_gap_s)))
    return np.array(counts, float)


def _partners(
    shares: Sequence[float], circuit: Circuit, places: Sequence[float], tolerance: float
) -> list[float | None]:
    """For each share of the lap time, the place that it is nearest to, if no other share is nearer."""
    apart = np.abs(np.array(shares)[:, None] - circuit.time_share(places))
    return [
        places[place] if apart[row, place] <= tolerance and apart[:, place].argmin() == row else None
        for row, place in enumerate(apart.argmin(axis=1))
    ]
