"""The timing tower, from the feed's crossings of the line. Only the rows that are news are sent."""

import math
from itertools import pairwise
from statistics import median

from controller.estimation.rival_stops import usual_stints
from controller.links.radio.messages import Tower, TowerRow
from controller.runtime.radio.laps import LapBook, rounded
from controller.runtime.supervisor import Supervisor

UNNUMBERED = "us"  # our car, if the race file does not give its number
_ROWS = 8  # in a message
_REFRESH_S = 120.0

Crossings = list[tuple[int, float]]


class TimingTower:
    """Of one race."""

    def __init__(self, supervisor: Supervisor, laps: LapBook) -> None:
        self._supervisor, self._laps = supervisor, laps
        self.our_car = supervisor.config.links.timing.car or UNNUMBERED
        self._sent: dict[str, tuple[int, float]] = {}  # each car's laps, and when those were sent
        self._first_s: dict[int, float] = {}  # by lap: when the first car completed it

    def forget(self) -> None:
        """What has been sent."""
        self._sent = {}

    def places(self) -> tuple[int | None, int | None]:
        """Ours, in the race and in our class."""
        order, class_of = self._order(self._cars()), self._supervisor.decoders.timing.class_of
        if self.our_car not in order or len(order) < 2:
            return None, None
        ahead, ours = order[: order.index(self.our_car)], class_of(self.our_car)
        return len(ahead) + 1, 1 + sum(class_of(car) == ours for car in ahead) if ours else None

    def news(self, now_s: float) -> Tower | None:
        cars = self._cars()
        sent = {car: self._sent.get(car, (-1, -math.inf)) for car in cars}
        is_old = {car: sent[car][0] == each[-1][0] for car, each in cars.items()}
        due = [car for car in cars if not is_old[car] or now_s >= sent[car][1] + _REFRESH_S]
        if not due:
            return None
        for laps, time_s in (each for car in due for each in cars[car]):
            self._first_s[laps] = min(time_s, self._first_s.get(laps, time_s))
        order, due = self._order(cars), sorted(due, key=lambda car: (is_old[car], sent[car][1]))[:_ROWS]
        self._sent = sent | {car: (cars[car][-1][0], now_s) for car in due}
        return Tower(cars=tuple(self._row(car, cars[car], order.index(car) + 1) for car in due))

    def _cars(self) -> dict[str, Crossings]:
        cars, done = self._supervisor.estimator.now.feed.crossings, self._laps.done
        last = next(reversed(done), 0)
        if self._supervisor.estimator.now.feed.most_laps < 2:  # those on their first lap, in the grid's order
            grid = (each.car for each in self._supervisor.decoders.timing.standings if each.laps == 0)
            cars = {car: [(0, 0.0)] for car in grid} | cars
        if last <= cars.get(self.our_car, [(0, 0.0)])[-1][0]:  # else the feed lags, or does not name us
            return cars
        return cars | {self.our_car: [(lap, done[lap].time_s) for lap in (last - 1, last) if lap in done]}

    def _order(self, cars: dict[str, Crossings]) -> list[str]:
        return sorted(cars, key=lambda car: (-cars[car][-1][0], cars[car][-1][1]))

    def _row(self, car: str, crossings: Crossings, position: int) -> TowerRow:
        supervisor, (laps, crossed_s) = self._supervisor, crossings[-1]
        laps_s = [(end_s - start_s) / (end - start) for (start, start_s), (end, end_s) in pairwise(crossings)]
        rival = supervisor.scheduler.rivals.named(car)
        stops = rival.stops if rival else []
        usual_s = median(laps_s[-5:]) if laps_s else supervisor.config.setup.circuit.typical_lap_s
        return TowerRow(
            car=car,
            car_class=supervisor.decoders.timing.class_of(car),
            position=position,
            laps=laps,
            crossed_s=round(crossed_s, 2),
            gap_s=round(crossed_s - self._first_s[laps], 2),
            last_lap_s=rounded(laps_s[-1] if laps_s else None, 2),
            lap_s=round(usual_s, 2),
            stops=len(stops)
            if rival
            else supervisor.progress.memory.history.stops_made * (car == self.our_car),
            last_stop_lap=stops[-1] if stops else None,
            next_stop_lap=self._next_stop_lap(stops, laps) if rival else None,
        )

    def _next_stop_lap(self, stops: list[int], laps: int) -> int | None:
        firsts = (
            () if stops else tuple(each.stops[0] for each in self._supervisor.scheduler.rivals if each.stops)
        )
        stints = usual_stints(tuple(stops), firsts)
        return max((stops[-1] if stops else 0) + round(median(stints)), laps + 1) if stints else None
