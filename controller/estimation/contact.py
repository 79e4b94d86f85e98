"""What our own progress says about the cars nearby.

A feed that times only the line leaves a rival's place uncertain for a whole lap, and never says whether a
pass has worked. But a car that holds us up is just ahead of us, and one that we have not passed stays ahead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from controller.config.tuning import TUNING
from controller.estimation.rival import Rival
from controller.estimation.rivals import Rivals
from controller.model.messages import Observation


@dataclass(frozen=True)
class Contest:
    """An attempt to pass or to block."""

    rival: str
    checkpoint: int  # the rival's, at the end of the mini-sector
    all_failed: float = 1.0  # the probability that this pass failed, and those just before it on the same car


@dataclass(frozen=True)
class Contact:
    """How a mini-sector is expected to end."""

    checkpoint: int
    started_s: float
    commanded_s: float
    ahead: Mapping[str, int]  # the cars just ahead as it begins, each with its own checkpoint at the end
    contest: Contest | None
    shifts_s: Mapping[str, tuple[int, float]]  # each correction so far, after the last report before it


def correct(rivals: Rivals, observation: Observation, contact: Contact, gap_s: float) -> frozenset[str]:
    """Shifts the rivals' predictions to fit our time, and names the cars that are certainly ahead."""
    now_s, certain = observation.known_s, set()
    held = observation.time_s - contact.commanded_s > TUNING.held_s
    beaten = _settle_contest(rivals, observation, contact, gap_s, held)
    for name, checkpoint in contact.ahead.items():
        if name == beaten or not (rival := rivals.named(name)) or rival.checkpoint >= checkpoint:
            continue
        timed_behind = (
            rival.checkpoint == checkpoint - 1 and rival.time_s(checkpoint - 1, now_s) > contact.started_s
        )
        error_s = observation.time_s - gap_s - rival.time_s(checkpoint, now_s)
        if not timed_behind and error_s > -_tolerance_s(rival, checkpoint, gap_s):
            rival.shift_s += min(error_s, 0.0)
            certain.add(name)
    if held and (blocker := _blocker(rivals, observation, gap_s, beaten)):
        blocker[0].shift_s += blocker[1]
        certain.add(blocker[0].name)
    return frozenset(certain)


def _settle_contest(
    rivals: Rivals, observation: Observation, contact: Contact, gap_s: float, held: bool
) -> str:
    """Puts the rival behind us if the attempt seems to have worked, and then names it."""
    contest = contact.contest
    if not (contest and (rival := rivals.named(contest.rival)) and rival.checkpoint < contest.checkpoint):
        return ""
    error_s = observation.time_s + gap_s - rival.time_s(contest.checkpoint, observation.known_s)
    if held:  # in a pack that says nothing, as the next car would have held us too
        likely = contest.all_failed < TUNING.presumed_passed
        worked = likely and _blocker(rivals, observation, gap_s, rival.name) is not None
    else:  # had it failed, a car that is predicted to be this near would have cost us time
        worked = rival.name not in contact.ahead or error_s < 2 * gap_s - TUNING.held_s
    if worked:
        rival.shift_s += max(error_s, 0.0)
    return rival.name if worked else ""


def _blocker(rivals: Rivals, observation: Observation, gap_s: float, but: str) -> tuple[Rival, float] | None:
    """The car that is likeliest to be the one just ahead, and the error of its prediction."""
    placed, from_the_pits = [], []
    time_s, sector, now_s = observation.time_s, observation.sector, observation.known_s
    least_stop_s, most_stop_s = TUNING.stop_loss_s
    for rival in rivals:
        if rival.is_far(sector, time_s, least_stop_s) and not rival.is_unplaced:
            continue
        if rival.name == but or not rival.is_racing(now_s):
            continue
        until_s = time_s + (least_stop_s / 2 if rival.is_unplaced else rival.lap_s / 2)
        checkpoint = rival.last_passage(sector, until_s, now_s)
        error_s = time_s - gap_s - rival.time_s(checkpoint, now_s)
        predicted = rival.checkpoint < checkpoint
        if abs(error_s) < (tolerance_s := _tolerance_s(rival, checkpoint, gap_s)):
            placed.append((abs(error_s) / tolerance_s, rival, error_s * predicted))
        elif rival.is_unplaced and predicted and least_stop_s / 2 < error_s < most_stop_s:
            from_the_pits.append((error_s, rival, error_s))
    best = min(placed or from_the_pits, key=lambda each: each[0], default=None)
    return best[1:] if best else None


def _tolerance_s(rival: Rival, checkpoint: int, gap_s: float) -> float:
    """The most that a prediction is corrected by: its error, and the step from behind us to ahead."""
    return TUNING.outlier_sds * rival.sd_s(checkpoint) + 2 * gap_s
