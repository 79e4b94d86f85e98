"""Prices the options of an attack and of a defence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from controller.config.race import Racecraft
from controller.model.decision import Action, Option
from controller.model.odds import Odds
from controller.tactics.curves import Drive, TimeEnergyCurve
from controller.tactics.penalties import (
    Attempt,
    attempt_terms_s,
    held_up_s,
    let_through_terms_s,
    stay_behind_terms_s,
)
from controller.tactics.push import PushLimits, best_push

BLUE_FLAGS = "blue flags: the rival is lapping us"


@dataclass(frozen=True)
class Encounter:
    rival: str
    gap_s: float  # between us at the start of the mini-sector, whoever is in curve
    lead_s: float  # how far ahead we would end it with a clear road
    next_leads_s: tuple[float, ...]  # what we would gain on the rival in each of the next mini-sectors
    next_car_lead_s: float = -math.inf  # our lead on the car beyond the rival
    lapping: bool = False  # the rival is at least a lap up on us


@dataclass(frozen=True, eq=False)
class RoadAhead:
    """The mini-sector to come, as planned."""

    sector: int
    curves: Sequence[TimeEnergyCurve]  # of this mini-sector and those after it
    limits: PushLimits
    odds: Odds
    rules: Racecraft

    @cached_property
    def planned(self) -> Drive:
        return self.curves[0].at_price(self.limits.price_s_per_j)

    def following(self, ahead: int, gap_s: float, held_s: float) -> tuple[float, float, Drive]:
        """The time lost and the cost of the energy when held up, `ahead` mini-sectors on."""
        price, curve = self.limits.price_s_per_j, self.curves[ahead]
        planned = curve.at_price(price) if ahead else self.planned
        mean_gap_s = (gap_s + self.rules.min_gap_s) / 2
        drive = curve.behind(price, mean_gap_s, planned.time_s + held_s)
        return drive.time_s - planned.time_s, price * (drive.energy_j - planned.energy_j), drive


def overtake(road: RoadAhead, encounter: Encounter) -> Option:
    room_s = -(encounter.next_car_lead_s + road.rules.min_gap_s)
    return _attempt(Action.OVERTAKE, road, encounter.lead_s, road.odds.overtake, room_s)


def stay_behind(road: RoadAhead, encounter: Encounter, buffer_s: float) -> Option:
    held_s, energy_s, drive = road.following(0, encounter.gap_s, held_up_s(encounter.lead_s, road.rules))
    # Waiting costs the next mini-sector too, if passing is harder there.
    log_odds = road.odds.log_odds
    harder_next = log_odds[(road.sector + 1) % len(log_odds)] < log_odds[road.sector]
    next_sector_s = max([*encounter.next_leads_s[:1], 0.0]) if harder_next else 0.0
    extra_j = drive.energy_j - road.planned.energy_j
    terms_s = stay_behind_terms_s(held_s, energy_s, buffer_s, next_sector_s)
    return Option(Action.STAY_BEHIND, terms_s, target_mps=drive.speed_mps, gain_s=-held_s, extra_j=extra_j)


def block(road: RoadAhead, encounter: Encounter) -> Option:
    return _attempt(Action.BLOCK, road, encounter.lead_s, road.odds.defend, math.inf)


def let_through(road: RoadAhead, encounter: Encounter) -> Option:
    min_gap_s = road.rules.min_gap_s
    gap_s, following_s, energy_s, caught = max(-encounter.lead_s, min_gap_s), 0.0, 0.0, 0
    for ahead, lead_s in enumerate(encounter.next_leads_s, start=1):
        held_s = held_up_s(lead_s - gap_s, road.rules)
        if held_s > 0:
            lost_s, cost_s, _ = road.following(ahead, gap_s, held_s)
            following_s, energy_s, caught = following_s + lost_s, energy_s + cost_s, caught + 1
        gap_s = max(gap_s - lead_s, min_gap_s)
    terms_s = let_through_terms_s(encounter.lead_s, following_s, energy_s, road.rules)
    return Option(Action.LET_THROUGH, terms_s, sectors_following=caught)


def _attempt(
    action: Action, road: RoadAhead, lead_s: float, odds: Callable[[int, float], float], room_s: float
) -> Option:
    def attempt(gain_s: float, extra_j: float) -> Attempt:
        success = odds(road.sector, lead_s + gain_s)
        return Attempt(lead_s, gain_s, road.limits.price_s_per_j * extra_j, success, room_s)

    def penalty_s(gain_s: float, extra_j: float) -> float:
        return sum(attempt_terms_s(attempt(gain_s, extra_j), road.rules).values())

    push = best_push(road.curves[0], road.planned, road.limits, penalty_s)
    best = attempt(push.gain_s, push.extra_j)
    terms_s, speed_mps = attempt_terms_s(best, road.rules), push.drive.speed_mps
    return Option(action, terms_s, "", speed_mps, push.gain_s, push.extra_j, best.success)
