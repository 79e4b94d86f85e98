"""A run's showers, slow zones and penalties, drawn from its seed."""

import math
import random
from collections.abc import Iterator

from controller.model.messages import SlowZone
from controller.units import MPS_PER_KMH
from hil.world.events import Events, GripSpell, Penalty, ZoneSpell
from hil.world.scenario import Scenario

MOST_SDS = 3.0
LEAST_GREEN_S = 120.0  # at the start, and between two cautions or two events of a kind
_ZONE_LENGTH = (0.08, 0.2)  # assumed: of the lap


def factor(stream: random.Random, sd: float) -> float:
    """Log-normal with a mean of one, and without its far tails."""
    return math.exp(sd * min(max(stream.gauss(0, 1), -MOST_SDS), MOST_SDS) - sd**2 / 2)


def drawn_events(scenario: Scenario, seed: int, is_recorded: bool) -> Events:
    """A kind that the race file states is kept. A recorded field keeps its own weather and slow zones."""
    draws, stated, length_m = scenario.draws, scenario.events, scenario.setup.circuit.length_m

    def spans(subject: str, per_hour: float, mean_s: float) -> Iterator[tuple[float, float]]:
        stream, end_s = random.Random(f"{seed}/{subject}"), 0.0
        while per_hour:
            start_s = end_s + LEAST_GREEN_S + stream.expovariate(per_hour / 3600)
            if start_s >= scenario.setup.duration_s:
                return
            end_s = start_s + mean_s * factor(stream, draws.caution_length_sd)
            yield start_s, end_s

    def zone() -> SlowZone:
        start = places.random()
        end = (start + places.uniform(*_ZONE_LENGTH)) % 1
        return SlowZone(start * length_m, end * length_m, draws.slow_zone_kmh * MPS_PER_KMH)

    places = random.Random(f"{seed}/slow zones' places")
    showers = spans("showers", 0.0 if is_recorded else draws.showers_per_hour, draws.shower_s)
    zones = spans("slow zones", 0.0 if is_recorded else draws.slow_zones_per_hour, draws.slow_zone_s)
    penalties = spans("penalties", draws.penalties_per_hour, 0.0)
    return Events(
        stated.grip or tuple(GripSpell(*span, draws.shower_grip) for span in showers),
        stated.slow_zones or tuple(ZoneSpell(*span, zone()) for span in zones),
        stated.penalties or tuple(Penalty(at_s, draws.penalty_s) for at_s, _ in penalties),
    )
