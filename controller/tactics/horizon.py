"""The cars that matter over the coming lap, set out for the dynamic programme."""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import compress, repeat
from operator import ge

import numpy as np

from controller.arrays import Floats
from controller.config.tuning import TUNING
from controller.estimation.rivals import Rivals
from controller.model import rules
from controller.model.setup import Setup
from controller.model.track.grid import STAGES
from controller.tactics.encounters import NearbyCar, Schedule
from controller.tactics.programme import MOST_CARS, Horizon, Start

_BITS = [1 << car for car in range(MOST_CARS)]
_MOST_LEAVING = 2  # each car that may stop doubles the states
# Up to each standard deviation in seconds, equally likely values of a variable whose own is one.
_SPREADS = (
    (0.1, (0.0,)),
    (0.6, (-1.22, 0.0, 1.22)),
    (math.inf, (-1.61, -0.87, -0.4, 0.0, 0.4, 0.87, 1.61)),
)


def soonest(cars: Sequence[NearbyCar]) -> list[NearbyCar]:
    """As many as a horizon holds, in the order in which we meet them."""

    def remoteness(car: NearbyCar) -> float:
        first_s, last_s = abs(car.leads_s[0]), abs(car.leads_s[-1] - car.leads_s[0])
        return first_s + len(car.leads_s) * min(first_s / (last_s + TUNING.reach_s), 1.0)

    return sorted(cars, key=lambda car: (remoteness(car), car.rival.name))[:MOST_CARS]


def horizon_of(
    setup: Setup,
    rivals: Rivals,
    cars: Sequence[NearbyCar],
    legs: Floats,
    schedule: Schedule,
    known_ahead: Collection[str] = (),
    sd_s: float = 0.0,
) -> Horizon:
    """`known_ahead` names cars that we are sure to be behind. `sd_s` is the error of our own schedule."""
    sectors, leaves = schedule.sectors, np.zeros((len(cars), len(legs)))
    pit_entry = (setup.grid.pit_entry_node // STAGES - schedule.checkpoint) % sectors
    leg = max(pit_entry, 1)  # a car that stops in this very mini-sector is gone from the next
    if leg < len(legs):
        chances = rivals.stop_probabilities(
            [(car.rival, (car.checkpoint + pit_entry) // sectors + 1) for car in cars]
        )
        for row in [row for row, each in enumerate(chances) if each >= TUNING.likely_stop][:_MOST_LEAVING]:
            leaves[row, leg] = chances[row]
    blockable = _bits(rules.may_block(setup.rules, car.checkpoint > schedule.checkpoint) for car in cars)

    # The rivals' times are uncertain, and the nearest car's matters most. Shifting ours has the same effect.
    sd_s = math.hypot(sd_s, cars[0].lead_sd_s)
    delays_s = [sd_s * each for each in next(spread for most_s, spread in _SPREADS if sd_s <= most_s)]
    for car in cars:
        if car.rival.name in known_ahead:
            delays_s = [max(delay_s, car.leads_s[0] + setup.racecraft.min_gap_s) for delay_s in delays_s]
    weight, firsts_s = 1 / len(delays_s), [car.leads_s[0] for car in cars]
    starts = [Start(weight, each_s, _bits(map(ge, repeat(each_s), firsts_s))) for each_s in delays_s]
    wake_shares = [_wake_share(car, sectors, setup.vehicle.wake_fade_s) for car in cars]
    return Horizon(legs, np.array([car.leads_s for car in cars]), leaves, starts, blockable, wake_shares)


def _wake_share(car: NearbyCar, sectors: int, fade_s: float) -> float:
    """A slower car's wake comes by itself. To keep in a quicker one's we must know where it is."""
    if car.leads_s[-1] > car.leads_s[0]:
        return 1.0
    return 1 / (1 + (car.rival.sd_s(car.rival.checkpoint + sectors // 2) / fade_s) ** 2)


def _bits(truths: Iterable[bool]) -> int:
    return sum(compress(_BITS, truths))
