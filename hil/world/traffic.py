"""Who gets past whom on a stretch of track, and what it costs us."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from controller.config.tuning import TUNING
from hil.world.field import Neighbour

_QUEUE_GAP_S = 0.1
_STRICKEN = 3.0  # times our own time: a car that takes longer is driven around, even in a slow zone


class Cause(StrEnum):
    OVERTAKE = "overtake"
    CRAWLING = "crawling"  # the other car was far off the pace
    FAILED_BLOCK = "failed_block"
    UNOPPOSED = "unopposed"
    PIT = "pit"  # one of the two was in the pit lane
    RETIRED = "retired"
    WAVED_BY = "waved_by"  # under a caution, where the recorded cars around us changed places


@dataclass(frozen=True)
class Contest:
    """Our attempt on one car. `wins` says whether it works, given our lead with a clear road."""

    car: int
    attack: bool
    wins: Callable[[float], bool]


class Outcome(NamedTuple):
    exit_s: float
    passed: tuple[tuple[Neighbour, Cause], ...]
    passed_by: tuple[tuple[Neighbour, Cause], ...]
    held: tuple[tuple[Neighbour, float], ...]  # cars kept behind us, and when they now leave the stretch


def resolve(
    clear_s: float,
    off_line_s: float,
    ahead: Sequence[Neighbour],
    behind: Sequence[Neighbour],
    contest: Contest | None,
    min_gap_s: float,
) -> Outcome:
    """`clear_s` is when we would leave the stretch with a clear road and on the racing line."""
    free_s = clear_s + off_line_s
    if not (behind or contest) and all(rival.exit_s + min_gap_s <= free_s for rival in ahead):
        return Outcome(free_s, (), (), ())

    def contested(rival: Neighbour, attack: bool) -> bool:
        return contest is not None and (contest.car, contest.attack) == (rival.car, attack)

    def won(rival: Neighbour, attack: bool) -> bool:
        return contest is not None and contested(rival, attack) and contest.wins(rival.exit_s - clear_s)

    passed = {rival: Cause.CRAWLING for rival in ahead if rival.exit_s - clear_s > TUNING.crawling_s}
    passed |= {rival: Cause.OVERTAKE for rival in ahead if won(rival, attack=True)}
    blocker_s = max((rival.exit_s for rival in ahead if rival not in passed), default=-float("inf"))

    # A car behind gets past if it beats our own pace, or the car that holds us up. One that only catches
    # us because we drop back to a safe gap joins the queue.
    passed_by = {
        rival: Cause.FAILED_BLOCK if contested(rival, attack=False) else Cause.UNOPPOSED
        for rival in behind
        if rival.exit_s < max(free_s, blocker_s) and not won(rival, attack=False)
    }
    exit_s = max(free_s, blocker_s + min_gap_s, *(rival.exit_s + min_gap_s for rival in passed_by))

    held = _held([rival for rival in (*passed, *behind) if rival not in passed_by], exit_s, min_gap_s)
    return Outcome(exit_s, tuple(passed.items()), tuple(passed_by.items()), held)


def in_file(
    entry_s: float, clear_s: float, ahead: Sequence[Neighbour], behind: Sequence[Neighbour], min_gap_s: float
) -> Outcome:
    """The same where nobody may pass."""
    stricken = [rival for rival in ahead if rival.exit_s - entry_s > _STRICKEN * (clear_s - entry_s)]
    exit_s = max([clear_s, *(rival.exit_s + min_gap_s for rival in ahead if rival not in stricken)])
    passed = tuple((rival, Cause.CRAWLING) for rival in stricken)
    return Outcome(exit_s, passed, (), _held([*stricken, *behind], exit_s, min_gap_s))


def _held(behind: list[Neighbour], exit_s: float, min_gap_s: float) -> tuple[tuple[Neighbour, float], ...]:
    queue = sorted((rival for rival in behind if rival.exit_s <= exit_s), key=lambda rival: rival.entry_s)
    return tuple((rival, exit_s + min_gap_s + place * _QUEUE_GAP_S) for place, rival in enumerate(queue))
