"""How far apart two races of our car ended, as the timekeepers would give it."""

from dataclasses import dataclass

from hil.world.result import Result


@dataclass(frozen=True)
class FlagGap:
    """Above zero is ahead."""

    laps: int
    time_s: float  # at the end of `lap`
    lap: int  # the last that both completed


def flag_gap(result: Result, baseline: Result) -> FlagGap | None:
    """For a race that ends at the flag; None unless both took it."""
    if not (result.finished and baseline.finished):
        return None
    ours, theirs = result.standing, baseline.standing
    lap = int(min(ours.laps, theirs.laps))
    our_s, their_s = (each.time_s if each.laps == lap else each.lines_s[lap] for each in (ours, theirs))
    return FlagGap(int(ours.laps - theirs.laps), their_s - our_s, lap)
