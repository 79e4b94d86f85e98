"""What our own progress says about the cars nearby.

A feed that times only the line leaves a rival's place in doubt for a whole lap, and never says whether a
pass has worked. But a car that holds us up is just ahead of us, and one that we have not passed stays ahead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from controller.config.race import Racecraft
from controller.estimation.rival import Rival
from controller.estimation.rivals import Rivals
from controller.model.decision import Action, Decision
from controller.model.messages import Observation
from controller.tactics.encounters import CRAWLING_S, REACH_S, Car, Schedule

_HELD_S = 0.25  # later than commanded; less could be the car itself
_PRESUMED_PASSED = 0.4  # below these odds that every attempt failed
_DOUBTS = 3.0  # the most standard deviations that a prediction is corrected by,
_SLACK_S = 1.0  # plus this
_FURTHEST_S = 20.0  # a car that is predicted further off cannot be holding us up, unless it has stopped
_STOP_S = (10.0, 180.0)  # what a pit stop can add to a rival's lap


@dataclass(frozen=True)
class Tried:
    """An attempt to pass or to block."""

    rival: str
    checkpoint: int  # the rival's, at the end of the mini-sector
    all_failed: float = 1.0  # the odds that this pass failed, and those just before it on the same car


@dataclass(frozen=True)
class Contact:
    """How a mini-sector is expected to end."""

    checkpoint: int
    started_s: float
    commanded_s: float
    ahead: Mapping[str, int]  # the cars just ahead as it begins, each with its own checkpoint at the end
    tried: Tried | None
    shifts_s: Mapping[str, tuple[int, float]]  # each correction so far, after the last report before it


def expect(
    rivals: Rivals,
    cars: Sequence[Car],
    schedule: Schedule,
    decision: Decision | None,
    before: Contact | None,
    rules: Racecraft,
) -> Contact:
    (started_s, commanded_s), tried = schedule.times_s[:2], None
    if decision:
        commanded_s -= decision.chosen.facts.get("gain_s", 0.0)
    if decision and decision.action in (Action.OVERTAKE, Action.BLOCK):
        commanded_s += rules.off_line_loss_s
        tried = next(
            Tried(decision.rival, car.checkpoint + 1) for car in cars if car.rival.name == decision.rival
        )
        if decision.action is Action.OVERTAKE:
            earlier = before.tried if before and before.tried and before.tried.rival == tried.rival else tried
            tried = replace(tried, all_failed=earlier.all_failed * (1 - decision.chosen.facts["odds"]))
    ahead = {
        car.rival.name: car.checkpoint + 1
        for car in cars
        if car.is_ahead and -REACH_S < car.leads_s[1] < CRAWLING_S
    }
    return Contact(schedule.checkpoint + 1, started_s, commanded_s, ahead, tried, rivals.shifts_s())


def restore(rivals: Rivals, shifts_s: Mapping[str, tuple[int, float]]) -> None:
    """Corrections hold until a rival's next report. They live in the memory, as the rivals may be a copy."""
    for rival in rivals:
        rival.shift_s = 0.0
    for name, (checkpoint, shift_s) in shifts_s.items():
        if (shifted := rivals.named(name)) and shifted.checkpoint == checkpoint:
            shifted.shift_s = shift_s


def correct(rivals: Rivals, seen: Observation, contact: Contact, gap_s: float) -> set[str]:
    """Shifts the rivals' predictions to fit our time, and names the cars that are certainly ahead."""
    now_s, certain, tried = seen.known_s, set(), contact.tried
    held = seen.time_s - contact.commanded_s > _HELD_S
    beaten = ""
    if tried and (rival := rivals.named(tried.rival)) and rival.checkpoint < tried.checkpoint:
        error_s = seen.time_s + gap_s - rival.time_s(tried.checkpoint, now_s)
        if held:  # in a pack that says nothing, as the next car would have held us too
            worked = tried.all_failed < _PRESUMED_PASSED and bool(_blocker(rivals, seen, gap_s, tried.rival))
        else:  # had it failed, a car that is predicted to be this near would have cost us time
            worked = tried.rival not in contact.ahead or error_s < 2 * gap_s - _HELD_S
        if worked:
            beaten, rival.shift_s = tried.rival, rival.shift_s + max(error_s, 0.0)
    for name, checkpoint in contact.ahead.items():
        if name == beaten or not (rival := rivals.named(name)) or rival.checkpoint >= checkpoint:
            continue
        timed_behind = (
            rival.checkpoint == checkpoint - 1 and rival.time_s(checkpoint - 1, now_s) > contact.started_s
        )
        error_s = seen.time_s - gap_s - rival.time_s(checkpoint, now_s)
        if not timed_behind and error_s > -_tolerance_s(rival, checkpoint):
            rival.shift_s += min(error_s, 0.0)
            certain.add(name)
    if held and (blocker := _blocker(rivals, seen, gap_s, beaten)):
        blocker[0].shift_s += blocker[1]
        certain.add(blocker[0].name)
    return certain


def _blocker(rivals: Rivals, seen: Observation, gap_s: float, but: str) -> tuple[Rival, float] | None:
    """The car that is likeliest to be the one just ahead, and the error of its prediction."""
    placed, from_the_pits, now_s = [], [], seen.known_s
    for rival in rivals:
        if rival.is_far(seen.sector, seen.time_s, _FURTHEST_S) and not rival.is_unplaced:
            continue
        if rival.name == but or not rival.is_racing(now_s):
            continue
        until_s = seen.time_s + (_STOP_S[0] if rival.is_unplaced else rival.lap_s / 2)
        checkpoint = rival.last_passage(seen.sector, until_s, now_s)
        error_s = seen.time_s - gap_s - rival.time_s(checkpoint, now_s)
        predicted = rival.checkpoint < checkpoint
        if abs(error_s) < (tolerance_s := _tolerance_s(rival, checkpoint)):
            placed.append((abs(error_s) / tolerance_s, rival, error_s * predicted))
        elif rival.is_unplaced and predicted and _STOP_S[0] < error_s < _STOP_S[1]:
            from_the_pits.append((error_s, rival, error_s))
    best = min(placed or from_the_pits, key=lambda each: each[0], default=None)
    return best[1:] if best else None


def _tolerance_s(rival: Rival, checkpoint: int) -> float:
    return _DOUBTS * rival.doubt_s(checkpoint) + _SLACK_S
