"""Prices each option as the race time that it is expected to cost over the coming lap."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from controller.arrays import Floats
from controller.estimation.rivals import Rivals
from controller.model.decision import Action, Interaction, Option, Source, Weighed
from controller.model.driving import Run
from controller.model.library import SolverError
from controller.model.maps.fronts import EASED_SHARE, PLANNED, PRICE_SHARES, WAKE_GAP_S
from controller.model.setup import Setup
from controller.model.vehicle.parameters import CLEAN_AIR_S
from controller.tactics.encounters import CRAWLING_S, REACH_S, Car, Schedule, cars_around
from controller.tactics.horizon import horizon_of, soonest
from controller.tactics.programme import Conduct, Horizon, Move, Programme, Prospect, legs_of
from controller.tactics.tactician import Tactician
from controller.units import J_PER_KWH

_STEP_S = 0.25
EXHAUSTIVE_LEGS = 4  # with every action open, a whole lap would take tens of times as long
_WORTH_OF_DOUBT = 0.08  # what leaving the planned drive must gain, in s for each s² of doubt
_FAINT_WAKE = 0.05
_ATTEMPTS = {Move.OVERTAKE: Action.OVERTAKE, Move.BLOCK: Action.BLOCK}


@dataclass(frozen=True, eq=False)
class Ahead:
    """The coming lap, as planned."""

    schedule: Schedule
    cars: Sequence[Car]
    pace: float
    planned: Run  # the first mini-sector, from the speed that the car has
    spare_j: Callable[[], float]
    known_ahead: Collection[str]


class Lookahead:
    def __init__(self, setup: Setup, source: Source, tactician: Tactician) -> None:
        """Only the first mini-sector is ever solved, on the tactician's solver."""
        self._setup, self._source, self._tactician = setup, source, tactician
        conduct = Conduct(
            log_odds_per_s=setup.odds.log_odds_per_s,
            min_gap_s=setup.racecraft.min_gap_s,
            off_line_s=setup.racecraft.off_line_loss_s,
            crawling_s=CRAWLING_S,
            reach_s=REACH_S,
            wake_fade_s=setup.vehicle.wake_fade_s,
            eased_share=EASED_SHARE,
            step_s=_STEP_S,
            exhaustive_legs=EXHAUSTIVE_LEGS,
        )
        self._programme = Programme(setup.library, conduct)
        self._all_legs = lru_cache(maxsize=4)(self._three_laps)

    def weigh(self, rivals: Rivals, ahead: Ahead) -> Weighed | None:
        """None if no car makes any difference to this mini-sector."""
        schedule, cars, gap_s = ahead.schedule, soonest(ahead.cars), self._setup.racecraft.min_gap_s
        front = max(
            (car for car in cars if car.is_ahead and _lead_s(car) <= CRAWLING_S), key=_lead_s, default=None
        )
        front = front if front and _lead_s(front) > -REACH_S else None
        back = min((car for car in cars if not car.is_ahead), key=_lead_s, default=None)
        back = (
            back if back and _lead_s(back) - _doubt_s(back) < max(_lead_s(front) if front else 0, 0) else None
        )
        if not (front or back):
            return None

        legs = self._legs(ahead.pace, schedule)
        horizon = horizon_of(self._setup, rivals, cars, legs, schedule, ahead.known_ahead)
        if front and _lead_s(front) - legs.item(0, 1) + _doubt_s(front) > -gap_s:  # flat out
            horizon.attacked = cars.index(front)
        if back and horizon.blockable >> cars.index(back) & 1:
            horizon.blocked = cars.index(back)
        prospects = self._programme.prospects(horizon)
        least_s, drives = self._best_drives(ahead, prospects.totals_s)
        # The programme takes later mini-sectors as known, so it overrates fine timing against a vague car.
        as_planned_s = sum(prospects.of(Move.DRIVE, PLANNED)[:3])
        if least_s[Move.DRIVE] > as_planned_s - _WORTH_OF_DOUBT * _doubt_s(cars[0]) ** 2:
            least_s[Move.DRIVE], drives[Move.DRIVE] = as_planned_s, PLANNED
        idle = drives[Move.DRIVE] == PLANNED and prospects.of(Move.DRIVE, PLANNED).wake < _FAINT_WAKE
        if idle and horizon.attacked < 0 and not back:
            return None

        defends = back and (horizon.attacked < 0 or min(least_s) == least_s[Move.BLOCK])
        car, move = (back, Move.BLOCK) if defends else (front, Move.OVERTAKE)
        assert car
        actions = {move: _ATTEMPTS[move]} if math.isfinite(least_s[move]) else {}
        actions[Move.DRIVE] = Action.LET_THROUGH if defends else Action.STAY_BEHIND
        best = [
            (action, each, drives[each], prospects.of(each, drives[each])) for each, action in actions.items()
        ]
        source = self._source
        try:
            options = [self._solved(ahead, horizon, *each) for each in best if source is Source.SOLVER]
        except SolverError:  # all options come from one source, or their penalties would not be comparable
            options, source = [], Source.FALLBACK
        options = options or [
            self._tabulated(ahead, action, drive, prospect) for action, _, drive, prospect in best
        ]
        if move not in actions:
            why = "blue flags: the rival is lapping us" if defends else "the rival is out of reach"
            options.insert(0, Option(_ATTEMPTS[move], {}, ruled_out=why))
        interaction = Interaction.DEFEND if defends else Interaction.ATTACK
        return Weighed(interaction, car.rival.name, _lead_s(car), options, source)

    def traffic_s(
        self, rivals: Rivals, schedule: Schedule, pace: float, now_s: float, doubt_s: float
    ) -> tuple[float, Car | None]:
        """What the other cars are expected to cost over a later schedule, and the first of them."""
        cars = soonest(cars_around(rivals, schedule, now_s)) if len(schedule.times_s) > 1 else []
        if not cars:
            return 0.0, None
        horizon = horizon_of(self._setup, rivals, cars, self._legs(pace, schedule), schedule, (), doubt_s)
        if in_front := [car for car in cars if car.is_ahead]:
            horizon.attacked = cars.index(max(in_front, key=_lead_s))
        return min(map(min, self._programme.prospects(horizon).totals_s)), cars[0]

    def _best_drives(self, ahead: Ahead, totals_s: list[list[float]]) -> tuple[list[float], list[int]]:
        """For each move, among the drives that the battery allows."""
        hardest = 0
        if any(min(each[:PLANNED]) < min(each[PLANNED:]) for each in totals_s):
            extra_j = self._setup.maps.fronts.at(ahead.pace)[1][ahead.schedule.sector, 0].tolist()
            spare_j = ahead.spare_j()
            hardest = next((drive for drive in range(PLANNED) if extra_j[drive] <= spare_j), PLANNED)
        least_s = [min(each[hardest:]) for each in totals_s]
        return least_s, [each.index(best_s, hardest) for each, best_s in zip(totals_s, least_s, strict=True)]

    def _tabulated(self, ahead: Ahead, action: Action, drive: int, prospect: Prospect) -> Option:
        added = self._setup.maps.fronts.drive(ahead.pace, ahead.schedule.sector, prospect.wake, drive)
        return _option(action, prospect, added.time_s, added.energy_j, added.speed_mps)

    def _solved(
        self,
        ahead: Ahead,
        horizon: Horizon,
        action: Action,
        move: Move,
        drive: int,
        prospect: Prospect,
    ) -> Option:
        """The drive that the tables favour, solved from the car's own speed, and valued again."""
        setup, planned, wake = self._setup, ahead.planned, prospect.wake
        price, flat_out = setup.maps.reference.price(ahead.pace), setup.maps.reference.price(0)
        gap_s = WAKE_GAP_S - setup.vehicle.wake_fade_s * math.log(wake) if wake > 0 else CLEAN_AIR_S
        road = setup.grid.roads[ahead.schedule.sector]
        run = self._tactician.solver.solve(
            road, planned.speed_mps, max(PRICE_SHARES[drive] * price, flat_out), gap_s
        )
        time_s, energy_j = run.added_to(planned, setup.vehicle)

        legs = horizon.legs.copy()
        for table, solved in zip(legs[0, 1:].reshape(2, 2, -1), (time_s, price * energy_j), strict=True):
            table += solved - (table[0, drive] + wake * (table[1, drive] - table[0, drive]))
        prospect = self._programme.prospects(replace(horizon, legs=legs)).of(move, drive)
        return _option(action, prospect, time_s, energy_j, run.speed_mps)

    def _legs(self, pace: float, schedule: Schedule) -> Floats:
        return self._all_legs(pace)[schedule.sector : schedule.sector + len(schedule.times_s) - 1]

    def _three_laps(self, pace: float) -> Floats:
        """So that any horizon is one slice."""
        time_s, energy_j = self._setup.maps.fronts.at(pace)
        price = self._setup.maps.reference.price(pace)
        return np.concatenate([legs_of(np.array(self._setup.odds.log_odds), time_s, price * energy_j)] * 3)


def _option(action: Action, prospect: Prospect, time_s: float, energy_j: float, speed_mps: Floats) -> Option:
    facts = {"gain_s": -time_s, "extra_kwh": energy_j / J_PER_KWH}
    if action in _ATTEMPTS.values():
        facts["odds"] = prospect.odds
    terms_s = {"this_sector": prospect.time_s, "energy": prospect.energy_s, "coming_lap": prospect.later_s}
    return Option(action, terms_s, facts, target_mps=speed_mps)


def _lead_s(car: Car) -> float:
    return car.leads_s[1]


def _doubt_s(car: Car) -> float:
    return car.rival.doubt_s(car.checkpoint + 1)
