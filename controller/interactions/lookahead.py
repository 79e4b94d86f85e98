"""Prices each option as the race time that it is expected to cost over the coming lap."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from controller.arrays import Floats
from controller.interactions.decision import Action, Interaction, Option, Source
from controller.interactions.encounters import Schedule
from controller.interactions.horizon import REACH_S, Car, cars_around, horizon_of
from controller.interactions.rivals import Rivals
from controller.maps.fronts import PLANNED, PRICE_SHARES, WAKE_GAP_S
from controller.setup import Setup
from controller.solvers.driving import Run, SectorSolver
from controller.solvers.library import SolverError
from controller.solvers.lookahead import Horizon, Move, Programme, Terms, legs_of
from controller.units import J_PER_KWH
from controller.vehicle.parameters import CLEAN_AIR_S

CRAWLING_S = 5.0  # a car this much slower over one mini-sector is driven around, whatever was decided
_STEP_S = 0.2
_EASED_SHARE = 0.6  # lifting when the car ahead is reached saves less than coasting as planned
_FAINT_WAKE = 0.05
_DRIVES = len(PRICE_SHARES)
_ACTIONS = {Move.OVERTAKE: Action.OVERTAKE, Move.BLOCK: Action.BLOCK}


@dataclass(frozen=True, eq=False)
class Ahead:
    """The coming lap, as planned."""

    schedule: Schedule
    pace: float
    planned: Run  # the first mini-sector, from the speed that the car has
    spare_j: Callable[[], float]
    known_ahead: Collection[str]


@dataclass(frozen=True)
class Weighed:
    interaction: Interaction
    rival: str
    lead_s: float
    options: list[Option]
    source: Source


class Lookahead:
    def __init__(self, setup: Setup, source: Source, solver: SectorSolver | None) -> None:
        """Without a solver the first mini-sector comes from the tables, as the later ones always do."""
        self._setup, self._source, self._solver = setup, source, solver
        rules, fade_s = setup.racecraft, setup.vehicle.wake_fade_s
        terms = Terms(
            setup.odds.log_odds_per_s,
            rules.min_gap_s,
            rules.off_line_loss_s,
            CRAWLING_S,
            REACH_S,
            fade_s,
            _EASED_SHARE,
            _STEP_S,
        )
        self._programme = Programme(setup.library, terms)
        self._all_legs = lru_cache(maxsize=4)(self._lap_of_legs)

    def weigh(self, rivals: Rivals, ahead: Ahead, now_s: float) -> Weighed | None:
        """None if no car makes any difference to this mini-sector."""
        schedule, gap_s = ahead.schedule, self._setup.racecraft.min_gap_s
        cars = cars_around(rivals, schedule, now_s)
        if not cars:
            return None
        legs = self._legs(ahead.pace, schedule)
        front = max(
            (car for car in cars if car.is_ahead and car.leads_s[1] <= CRAWLING_S), key=_lead_s, default=None
        )
        back = min((car for car in cars if not car.is_ahead), key=_lead_s, default=None)
        horizon = horizon_of(self._setup, rivals, cars, legs, schedule, ahead.known_ahead)
        in_reach = front and _lead_s(front) - legs.item(0, 1) + _doubt_s(front) > -gap_s
        threat = back and _lead_s(back) - _doubt_s(back) < max(_lead_s(front) if front else 0.0, 0.0)
        horizon = replace(
            horizon,
            attacked=cars.index(front) if front and in_reach else -1,
            blocked=cars.index(back) if back and threat and horizon.blockable >> cars.index(back) & 1 else -1,
        )
        prospects = self._programme.prospects(horizon)
        totals_s = prospects["time_s"] + prospects["energy_s"] + prospects["later_s"]
        if totals_s.argmin(axis=1)[np.isfinite(totals_s[:, 0])].min() < PLANNED:
            too_dear = (
                self._setup.maps.fronts.at(ahead.pace)[1][schedule.sector, 0, :PLANNED] > ahead.spare_j()
            )
            totals_s[:, :PLANNED][:, too_dear] = math.inf
        drives, least_s = totals_s.argmin(axis=1).tolist(), totals_s.min(axis=1).tolist()

        defends = least_s[Move.BLOCK] < min(least_s[:2]) or (threat and not in_reach) or not front
        car, move = (back, Move.BLOCK) if defends else (front, Move.OVERTAKE)
        idle = drives[Move.DRIVE] == PLANNED and prospects["wake"][Move.DRIVE, PLANNED] < _FAINT_WAKE
        if car is None or (idle and not (in_reach or threat)):
            return None

        moves = [move, Move.DRIVE] if math.isfinite(least_s[move]) else [Move.DRIVE]
        waits = Action.LET_THROUGH if defends else Action.STAY_BEHIND
        chosen = [(_ACTIONS.get(each, waits), each, drives[each]) for each in moves]
        source = self._source
        try:
            options = [self._solved(ahead, horizon, prospects, *each) for each in chosen if self._solver]
        except SolverError:  # all options come from one source, or their penalties would not be comparable
            options, source = [], Source.FALLBACK
        options = options or [self._tabulated(ahead, prospects, *each) for each in chosen]
        if len(options) == 1:
            why = "blue flags: the rival is lapping us" if defends and threat else "the rival is out of reach"
            options.insert(0, Option(_ACTIONS[move], {}, ruled_out=why))
        interaction = Interaction.DEFEND if defends else Interaction.ATTACK
        return Weighed(interaction, car.rival.name, _lead_s(car), options, source)

    def traffic_s(
        self, rivals: Rivals, schedule: Schedule, pace: float, now_s: float, doubt_s: float
    ) -> tuple[float, Car | None]:
        """What the other cars are expected to cost over a later schedule, and the first of them."""
        cars = cars_around(rivals, schedule, now_s)
        if not cars:
            return 0.0, None
        horizon = horizon_of(self._setup, rivals, cars, self._legs(pace, schedule), schedule, (), doubt_s)
        in_front = [car for car in cars if car.is_ahead]
        if in_front:
            horizon = replace(horizon, attacked=cars.index(max(in_front, key=_lead_s)))
        prospects = self._programme.prospects(horizon)
        return float(np.min(prospects["time_s"] + prospects["energy_s"] + prospects["later_s"])), cars[0]

    def _tabulated(self, ahead: Ahead, prospects: Floats, action: Action, move: Move, drive: int) -> Option:
        fronts, sector, wake = (
            self._setup.maps.fronts,
            ahead.schedule.sector,
            prospects["wake"].item(move, drive),
        )
        added = (table[sector, :, drive].tolist() for table in fronts.at(ahead.pace))
        time_s, energy_j = (clean + wake * (in_wake - clean) for clean, in_wake in added)
        speed_mps = fronts.speed_mps(ahead.planned.speed_mps, ahead.pace, sector, wake, drive)
        return _option(action, prospects[move, drive].item(), time_s, energy_j, speed_mps)

    def _solved(
        self, ahead: Ahead, horizon: Horizon, prospects: Floats, action: Action, move: Move, drive: int
    ) -> Option:
        """The drive that the tables favour, solved from the car's own speed, and valued again."""
        assert self._solver
        setup, planned, wake = self._setup, ahead.planned, prospects["wake"].item(move, drive)
        price, flat_out = setup.maps.reference.price(ahead.pace), setup.maps.reference.price(0)
        gap_s = WAKE_GAP_S - setup.vehicle.wake_fade_s * math.log(wake) if wake > 0 else CLEAN_AIR_S
        road = setup.grid.road[setup.grid.nodes(ahead.schedule.sector)]
        run = self._solver.solve(road, planned.speed_mps, max(PRICE_SHARES[drive] * price, flat_out), gap_s)
        time_s, energy_j = run.time_s - planned.time_s, run.energy_j - planned.energy_j
        energy_j += setup.vehicle.kinetic_j(planned.speed_mps.item(-1)) - setup.vehicle.kinetic_j(
            run.speed_mps.item(-1)
        )

        legs = horizon.legs.copy()
        for table, solved in zip(legs[0, 1:].reshape(2, 2, _DRIVES), (time_s, price * energy_j), strict=True):
            table += solved - (table[0, drive] + wake * (table[1, drive] - table[0, drive]))
        prospect = self._programme.prospects(replace(horizon, legs=legs))[move, drive].item()
        return _option(action, prospect, time_s, energy_j, run.speed_mps)

    def _legs(self, pace: float, schedule: Schedule) -> Floats:
        return self._all_legs(pace)[schedule.sector : schedule.sector + len(schedule.times_s) - 1]

    def _lap_of_legs(self, pace: float) -> Floats:
        """Three laps, so that any horizon is one slice of them."""
        time_s, energy_j = self._setup.maps.fronts.at(pace)
        price = self._setup.maps.reference.price(pace)
        return np.tile(legs_of(np.array(self._setup.odds.log_odds), time_s, price * energy_j), (3, 1))


def _option(
    action: Action, prospect: tuple[float, ...], time_s: float, energy_j: float, speed_mps: Floats
) -> Option:
    lost_s, energy_s, later_s, odds, _ = prospect
    facts = {"gain_s": -time_s, "extra_kwh": energy_j / J_PER_KWH}
    facts |= {"odds": odds} if action in _ACTIONS.values() else {}
    terms_s = {"this_sector": lost_s, "energy": energy_s, "coming_lap": later_s}
    return Option(action, terms_s, facts, target_mps=speed_mps)


def _lead_s(car: Car) -> float:
    return car.leads_s[1]


def _doubt_s(car: Car) -> float:
    return car.rival.doubt_s(car.checkpoint + 1)
