"""What our own progress says about the cars nearby.

A feed that times only the line leaves a rival's place in doubt for a whole lap, and never says whether a
pass has worked. But a car that holds us up is just ahead of us, and one that we have not passed stays ahead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from controller.interactions.rivals import Rival, Rivals
from controller.messages import Observation

_HELD_S = 0.25  # later than commanded; less could be the car itself
_DOUBTS = 3.0  # the most standard deviations that a prediction is corrected by,
_SLACK_S = 1.0  # plus this
_STOP_S = (10.0, 180.0)  # what a pit stop can add to a rival's lap


@dataclass(frozen=True)
class Contact:
    """How the last mini-sector was expected to end."""

    checkpoint: int
    commanded_s: float
    ahead: Mapping[str, int]  # the cars just ahead as it began, each with its own checkpoint at the end
    contested: tuple[str, int] | None = None  # likewise the car that we tried to pass or to block
    shifts_s: Mapping[str, tuple[int, float]] = field(
        default_factory=dict
    )  # with the last report before each


def restore(rivals: Rivals, contact: Contact | None) -> None:
    """Corrections hold until a rival's next report. They live in the memory, as the rivals may be a copy."""
    for name, (checkpoint, shift_s) in contact.shifts_s.items() if contact else ():
        if (rival := rivals.named(name)) and rival.checkpoint == checkpoint:
            rival.shift_s = shift_s


def correct(rivals: Rivals, seen: Observation, contact: Contact, gap_s: float) -> set[str]:
    """Shifts the rivals' predictions to fit our time, and names the cars that are certainly ahead."""
    just_ahead_s, now_s, certain = seen.time_s - gap_s, seen.known_s, set()
    held = seen.time_s - contact.commanded_s > _HELD_S
    tried, their_checkpoint = contact.contested or ("", 0)
    if not held and (rival := rivals.named(tried)) and rival.checkpoint < their_checkpoint:
        # Had the attempt failed, a car predicted to be this near would have cost us time.
        error_s = seen.time_s + gap_s - rival.time_s(their_checkpoint, now_s)
        if error_s > 0 and (tried not in contact.ahead or error_s < 2 * gap_s - _HELD_S):
            rival.shift_s += error_s
    for name, checkpoint in contact.ahead.items():
        if (held or name != tried) and (rival := rivals.named(name)) and rival.checkpoint < checkpoint:
            error_s = just_ahead_s - rival.time_s(checkpoint, now_s)
            if error_s > -_tolerance_s(rival, checkpoint):
                rival.shift_s += min(error_s, 0.0)
                certain.add(name)
    if held and (
        blocker := _blocker(
            rivals.near(seen.sector, just_ahead_s - _STOP_S[1], seen.time_s + 10, now_s), seen, gap_s
        )
    ):
        blocker[0].shift_s += blocker[1]
        certain.add(blocker[0].name)
    return certain


def _blocker(near: Sequence[Rival], seen: Observation, gap_s: float) -> tuple[Rival, float] | None:
    """The car that is likeliest to be the one just ahead, and the error of its prediction."""
    placed, from_the_pits = [], []
    for rival in near:
        checkpoint = rival.last_passage(
            seen.sector, seen.time_s + (0 if rival.is_unplaced else rival.lap_s / 2), seen.known_s
        )
        error_s = seen.time_s - gap_s - rival.time_s(checkpoint, seen.known_s)
        if abs(error_s) < (tolerance_s := _tolerance_s(rival, checkpoint)):
            placed.append((abs(error_s) / tolerance_s, rival, error_s * (rival.checkpoint < checkpoint)))
        elif rival.is_unplaced and rival.checkpoint < checkpoint and _STOP_S[0] < error_s < _STOP_S[1]:
            from_the_pits.append((error_s, rival, error_s))
    best = min(placed or from_the_pits, key=lambda each: each[0], default=None)
    return best and best[1:]


def _tolerance_s(rival: Rival, checkpoint: int) -> float:
    return _DOUBTS * rival.doubt_s(checkpoint) + _SLACK_S
