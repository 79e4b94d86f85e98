"""A standing start."""

from functools import lru_cache
from typing import NamedTuple

from controller.model.driving import Follower
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import BRAKING_MPS, CRAWL_MPS


class Launch(NamedTuple):
    """What a lap from rest adds to a flying one."""

    time_s: float
    energy_j: float


def is_on_the_grid(setup: Setup, observation: Observation) -> bool:
    at_rest = observation.speed_mps <= CRAWL_MPS + BRAKING_MPS and not observation.from_box
    return setup.standing_start and at_rest and (observation.lap, observation.sector) == (1, 0)


@lru_cache(maxsize=8)
def launch(setup: Setup, pace: float) -> Launch:
    """The car is flat out until it has caught up with the lap's speed."""
    lap = setup.maps.reference.profile(LapKind.BASE, pace)
    run = Follower(setup.library, setup.vehicle).follow(setup.grid.road, lap.speed_mps, CRAWL_MPS)
    return Launch(run.time_s - lap.elapsed_s.item(-1), run.energy_j - lap.used_j.item(-1))
