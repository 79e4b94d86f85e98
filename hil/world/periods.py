"""The periods in which a race is neutralised, and finding them in a timing file's flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from statistics import median

from controller.config.cautions import CLOSING_UP, Caution
from hil.timing.model import Entry, Flag

QUEUE_GAP_S = 0.8  # assumed: about five car lengths
_CAUTIONS = {Flag.YELLOW: Caution.YELLOW, Flag.SAFETY_CAR: Caution.SAFETY_CAR, Flag.RED: Caution.RED}
_LEAD_S = 5.0  # a flag is taken to fall at most this long before the first crossing that shows it
FLICKER_S = 10.0  # a flag that lasts less is a fault of the file


class Origin(StrEnum):
    """How a period is known."""

    FLAGGED = "flagged"  # in the timing file
    INFERRED = "inferred"  # from the pace of the field
    STATED = "stated"  # in the race file
    DRAWN = "drawn"  # for a run of a Monte Carlo


@dataclass(frozen=True)
class RecordedPace:
    """As lap times: that of the middle car under a caution, and that of the cars that are closing up."""

    queue_s: float
    closing_s: float


@dataclass(frozen=True)
class Period:
    caution: Caution
    start_s: float
    end_s: float
    recorded: RecordedPace | None = None  # without it, the speeds of `[cautions]` apply
    origin: Origin = Origin.DRAWN
    around_red: bool = False  # the run in to a red flag, or the restart, on which the field is not racing


@dataclass(frozen=True)
class SlowSpell:
    """The whole field is slow but races on, as in rain. No flag is out."""

    start_s: float
    end_s: float
    slowdown: float  # lap time, over that at racing pace
    origin: Origin


def flagged_periods(entries: Sequence[Entry]) -> list[Period]:
    """A file gives the flag at each line crossing, so a change lies between two of them."""
    crossings = sorted(
        ((lap.end_s, _CAUTIONS.get(lap.flag)) for entry in entries for lap in entry.laps if lap.flag),
        key=lambda crossing: crossing[0],
    )
    changes: list[tuple[float, Caution | None]] = [(0.0, None)]
    before_s = 0.0
    for caution, group in groupby(crossings, key=lambda crossing: crossing[1]):
        times_s = [time_s for time_s, _ in group]
        start_s = times_s[0] - min((times_s[0] - before_s) / 2, _LEAD_S)
        if len(changes) > 1 and start_s - changes[-1][0] < FLICKER_S:
            changes.pop()
        if changes[-1][1] is Caution.RED:
            # The cars stood beyond the line, so their next crossing comes a slow lap after the restart.
            restart_s = start_s - CLOSING_UP * median(lap.time_s for each in entries for lap in each.laps)
            if restart_s > before_s:
                changes.append((restart_s, caution or Caution.SAFETY_CAR))
        if caution is not changes[-1][1]:
            changes.append((start_s, caution))
        before_s = times_s[-1]
    ends_s = [*(time_s for time_s, _ in changes[1:]), before_s + _LEAD_S]
    return [
        Period(caution, start_s, end_s, origin=Origin.FLAGGED)
        for (start_s, caution), end_s in zip(changes, ends_s, strict=True)
        if caution
    ]
