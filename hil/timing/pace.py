"""Lap times that no car could drive, and that nothing else in their row corrects."""

from collections.abc import Sequence
from heapq import nsmallest
from statistics import median

from hil.timing.laps import TOO_QUICK, Crossing
from hil.timing.notes import Notes
from hil.timing.records import Record

USUAL_LAP_S = (5.0, 3000.0)  # from a short oval to well beyond the Nürburgring's full course
_MIN_LAPS_FOR_PACE = 4
_NOT_A_LAP = 0.5  # of the proven lap time


def check_units(records: Sequence[Record], notes: Notes) -> None:
    """Refuses lap times in another unit than they appear to be in."""
    timed = [record for record in records if record.time_s]
    usual_s = median(record.time_s or 0.0 for record in timed) if timed else None
    if usual_s is not None and not USUAL_LAP_S[0] <= usual_s <= USUAL_LAP_S[1]:
        raise notes.refusal(
            timed[0].line,
            f"the usual lap time reads as {usual_s:g} s, which is not a lap; write times like 1:32.345 "
            "or in seconds, or put the unit in the column name, as in 'lap time (ms)'",
        )


def check_quick_laps(cars: Sequence[Sequence[Crossing]], notes: Notes) -> None:
    """Warns or refuses, and changes no lap: the pace that it compares with comes from the whole race."""
    # A lap time is proven once one car has gone as quickly twice.
    seconds = [nsmallest(2, (lap.time_s for lap in car))[1] for car in cars if len(car) >= _MIN_LAPS_FOR_PACE]
    proven_s = min(seconds, default=0.0)
    for lap in (lap for car in cars for lap in car if lap.time_s < TOO_QUICK * proven_s):
        record = lap.record
        times = f"{lap.time_s:.3f} s, where no car is twice under {proven_s:.3f} s"
        if record.clock_s is None and record.time_s and lap.time_s < _NOT_A_LAP * proven_s:
            raise notes.refusal(
                record.line,
                f"{record.place} is impossibly quick ({times}), and no elapsed time or sectors give "
                "the true time; correct it",
            )
        notes.warn(record.place, "the lap is impossibly quick", f"it is kept at {times}")
