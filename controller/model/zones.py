"""Slow zones: the speeds that they leave to a mini-sector."""

import numpy as np

from controller.arrays import Floats
from controller.config.tuning import TUNING
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.units import GRAVITY_MPS2


def _to_each_zone_m(setup: Setup, observation: Observation) -> list[Floats]:
    """From each of the mini-sector's nodes to the zone's start; zero within it, or within a step of it."""
    length_m, grid = setup.circuit.length_m, setup.grid
    places_m, step_m = (
        length_m * grid.places[grid.nodes(observation.sector)],
        grid.roads[observation.sector].step_m.max(),
    )
    distances_m = []
    for zone in observation.slow_zones:
        into_m, span_m = (places_m - zone.start_m + step_m) % length_m, (zone.end_m - zone.start_m) % length_m
        distances_m.append(np.where(into_m <= (span_m or length_m) + 2 * step_m, 0.0, length_m - into_m))
    return distances_m


def zone_limits_mps(setup: Setup, observation: Observation) -> Floats | None:
    """At the mini-sector's nodes, with room to slow on the motors before each zone. None without a zone."""
    if not observation.slow_zones:
        return None
    each = zip(observation.slow_zones, _to_each_zone_m(setup, observation), strict=True)
    limits = [zone.speed_mps**2 + 2 * TUNING.coasting_g * GRAVITY_MPS2 * to_go_m for zone, to_go_m in each]
    return np.asarray(np.sqrt(np.min(limits, axis=0)))


def meets_a_zone(setup: Setup, observation: Observation) -> bool:
    """Whether one holds any of the mini-sector, where no car may pass."""
    return bool(observation.slow_zones) and any(
        each.min() == 0 for each in _to_each_zone_m(setup, observation)
    )
