"""Prices each option as the race time that it is expected to cost over the coming lap.

A stochastic dynamic programme in C values each way to drive this mini-sector, given that the later ones are
driven for the best. Its state is the mini-sector, our delay on the plan, and the order of the cars. Chance
enters in whether an attempt works, where the cars really are, and whether a rival stops.

It simplifies:
- A car that we hold up follows at the minimum gap, but does not keep its delay.
- The later mini-sectors are taken as known, so a quicker car's wake counts for less if its place is unsure.
- A driver who is held up unexpectedly saves only a part of the energy that planned coasting would.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from controller.arrays import Floats
from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.model.decision import Action, Interaction, Option, Source
from controller.model.library import SolverError
from controller.model.maps.curves import EASED_SHARE, PLANNED, PRICE_SHARES, WAKE_GAP_S
from controller.model.setup import Setup
from controller.model.vehicle.parameters import CLEAN_AIR_S
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.encounters import NearbyCar, Schedule, car_ahead, cars_around
from controller.tactics.horizon import horizon_of, soonest
from controller.tactics.options import BLUE_FLAGS
from controller.tactics.programme import Conduct, Horizon, Move, Programme, Prospect, legs_of
from controller.tactics.situation import Priced, Situation

_STEP_S = 0.25  # of the grid of delays
EXHAUSTIVE_LEGS = 4  # with every action open, a whole lap would take tens of times as long
_ATTEMPTS = {Move.OVERTAKE: Action.OVERTAKE, Move.BLOCK: Action.BLOCK}


class LookaheadPenalties:
    def __init__(self, setup: Setup, source: Source) -> None:
        """Only the first mini-sector is ever solved live. The rest come from the tables."""
        self._setup, self.source = setup, source
        conduct = Conduct(
            log_odds_per_s=setup.odds.log_odds_per_s,
            min_gap_s=setup.racecraft.min_gap_s,
            off_line_s=setup.racecraft.off_line_loss_s,
            crawling_s=TUNING.crawling_s,
            reach_s=TUNING.reach_s,
            wake_fade_s=setup.vehicle.wake_fade_s,
            eased_share=EASED_SHARE,
            step_s=_STEP_S,
            exhaustive_legs=EXHAUSTIVE_LEGS,
        )
        self._programme = Programme(setup.library, conduct)
        self._all_legs = lru_cache(maxsize=4)(self._three_laps)

    def price(self, situation: Situation) -> Priced | None:
        """None if no car makes any difference to this mini-sector."""
        belief, schedule, cars = situation.belief, situation.schedule, soonest(situation.cars)
        front, back = _contenders(cars)
        if not (front or back):
            return None
        legs = self._legs(situation.target.pace, schedule)
        horizon = horizon_of(self._setup, belief.rivals, cars, legs, schedule, belief.known_ahead)
        flat_out_s, gap_s = legs.item(0, 1), self._setup.racecraft.min_gap_s
        if front and front.lead_s - flat_out_s + front.lead_sd_s > -gap_s:
            horizon.attacked = cars.index(front)
        if back and horizon.blockable >> cars.index(back) & 1:
            horizon.blocked = cars.index(back)
        prospects = self._programme.prospects(horizon)
        least_s, drives = self._best_drives(situation, prospects.totals_s)
        idle = drives[Move.DRIVE] == PLANNED and prospects.of(Move.DRIVE, PLANNED).wake < TUNING.faint_wake
        if idle and horizon.attacked < 0 and not back:
            return None

        defends = back and (horizon.attacked < 0 or min(least_s) == least_s[Move.BLOCK])
        car, attempt = (back, Move.BLOCK) if defends else (front, Move.OVERTAKE)
        assert car
        moves = {_ATTEMPTS[attempt]: attempt} if math.isfinite(least_s[attempt]) else {}
        moves[Action.LET_THROUGH if defends else Action.STAY_BEHIND] = Move.DRIVE
        best = [
            (action, move, drives[move], prospects.of(move, drives[move])) for action, move in moves.items()
        ]
        options, source = self._options(situation, horizon, best)
        if _ATTEMPTS[attempt] not in moves:
            why = BLUE_FLAGS if defends else "the rival is out of reach"
            options.insert(0, Option(_ATTEMPTS[attempt], {}, ruled_out=why))
        interaction = Interaction.DEFEND if defends else Interaction.ATTACK
        return Priced(interaction, car.rival.name, car.lead_s, tuple(options), source)

    def traffic_s(
        self, belief: Belief, schedule: Schedule, pace: float, sd_s: float
    ) -> tuple[float, NearbyCar | None]:
        """What traffic should cost over a later schedule, whose error is `sd_s`, and its first car.

        A tow is too unsure from afar to count as a gain.
        """
        rivals, now_s = belief.rivals, belief.observation.known_s
        cars = soonest(cars_around(rivals, schedule, now_s)) if len(schedule.times_s) > 1 else []
        if not cars:
            return 0.0, None
        horizon = horizon_of(self._setup, rivals, cars, self._legs(pace, schedule), schedule, (), sd_s)
        if ahead := car_ahead(cars):
            horizon.attacked = cars.index(ahead)
        return max(min(map(min, self._programme.prospects(horizon).totals_s)), 0.0), cars[0]

    def _best_drives(
        self, situation: Situation, totals_s: list[list[float]]
    ) -> tuple[list[float], list[int]]:
        """For each move, among the drives that the battery allows."""
        target = situation.target
        extra_j = self._setup.maps.curves.at(target.pace)[1][situation.schedule.sector, 0].tolist()
        hardest = next((drive for drive in range(PLANNED) if extra_j[drive] <= target.spare_j), PLANNED)
        least_s = [min(each[hardest:]) for each in totals_s]
        drives = [each.index(best_s, hardest) for each, best_s in zip(totals_s, least_s, strict=True)]
        return least_s, drives

    def _options(
        self, situation: Situation, horizon: Horizon, best: Sequence[tuple[Action, Move, int, Prospect]]
    ) -> tuple[list[Option], Source]:
        """All come from one source, or their penalties would not be comparable."""
        if situation.solver:
            with suppress(SolverError):
                return [
                    self._solved(situation.solver, situation, horizon, *each) for each in best
                ], Source.SOLVER
        options, curves = [], self._setup.maps.curves
        for action, _, drive, prospect in best:
            added = curves.drive(situation.target.pace, situation.schedule.sector, prospect.wake, drive)
            options.append(_option(action, prospect, added.time_s, added.energy_j, added.speed_mps))
        return options, Source.FALLBACK if situation.solver else self.source

    def _solved(
        self,
        solver: DriveSolver,
        situation: Situation,
        horizon: Horizon,
        action: Action,
        move: Move,
        drive: int,
        prospect: Prospect,
    ) -> Option:
        """The drive that the tables favour, solved from the car's own speed, and valued again."""
        setup, planned, wake = self._setup, situation.planned, prospect.wake
        price = setup.maps.reference.price(situation.target.pace)
        gap_s = WAKE_GAP_S - setup.vehicle.wake_fade_s * math.log(wake) if wake > 0 else CLEAN_AIR_S
        road = setup.grid.roads[situation.schedule.sector]
        run = solver.solve(road, planned.speed_mps, PRICE_SHARES[drive] * price, gap_s)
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
        time_s, energy_j = self._setup.maps.curves.at(pace)
        price = self._setup.maps.reference.price(pace)
        return np.concatenate([legs_of(np.array(self._setup.odds.log_odds), time_s, price * energy_j)] * 3)


def _contenders(cars: Sequence[NearbyCar]) -> tuple[NearbyCar | None, NearbyCar | None]:
    """The car ahead if it is within reach, and the first behind that may get past while we are held."""
    front = car_ahead(car for car in cars if car.lead_s > -TUNING.reach_s)
    back = min((car for car in cars if not car.is_ahead), key=lambda car: car.lead_s, default=None)
    held_s = max(front.lead_s, 0.0) if front else 0.0
    return front, back if back and back.lead_s - back.lead_sd_s < held_s else None


def _option(action: Action, prospect: Prospect, time_s: float, energy_j: float, speed_mps: Floats) -> Option:
    terms_s = {"this_sector": prospect.time_s, "energy": prospect.energy_s, "coming_lap": prospect.later_s}
    success = prospect.success if action in _ATTEMPTS.values() else None
    return Option(action, terms_s, target_mps=speed_mps, gain_s=-time_s, extra_j=energy_j, success=success)
