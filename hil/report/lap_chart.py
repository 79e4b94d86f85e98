"""Positions lap by lap, as on a timekeeper's lap chart."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class CarLaps:
    car: str | None  # None is our car
    car_class: str
    crossings_s: Mapping[int, float]  # by laps completed, rising; the start is lap 0


def lap_chart(cars: Sequence[CarLaps]) -> dict[str | None, dict[int, int]]:
    """By car and lap: the order in which the cars completed that lap."""
    by_lap: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for index, each in enumerate(cars):
        for lap, time_s in each.crossings_s.items():
            by_lap[lap].append((time_s, index))
    positions: dict[str | None, dict[int, int]] = {each.car: {} for each in cars}
    for lap in sorted(by_lap):
        for position, (_, index) in enumerate(sorted(by_lap[lap]), start=1):
            positions[cars[index].car][lap] = position
    return positions
