"""The field between its crossings of the line: the timing tower, the map, and where a stop would put us."""

from dataclasses import dataclass
from typing import Any

from boxlap.wall.picture import Picture
from controller.config.cautions import Caution
from controller.config.tuning import TUNING
from controller.links.radio.messages import TowerRow
from controller.model.setup import Setup

_LATE = 0.1  # of its lap: a car this much overdue at the line has stopped, in the pits or on the track
_GONE_LAPS = 4  # and one that is this many overdue has left the race


def slowed_share(setup: Setup, caution: Caution, lap_s: float) -> float:
    """The share of a caution's time that a car with this lap time loses."""
    if caution is Caution.RED:
        return 1.0
    return max(1 - lap_s * setup.cautions.speed_mps(caution) / setup.circuit.length_m, 0.0)


@dataclass(frozen=True)
class Runner:
    """A car now. Laps are shares of a lap's time, not of its length."""

    row: TowerRow
    is_in_class: bool
    laps_since: float  # that it has had time for since its last crossing

    @property
    def laps(self) -> float:
        return self.row.laps + min(self.laps_since, 0.999)

    @property
    def is_overdue(self) -> bool:
        return self.laps_since > 1 + max(_LATE, TUNING.overdue_s / self.row.lap_s)

    @property
    def is_gone(self) -> bool:
        return self.laps_since > 1 + _GONE_LAPS

    def laps_in(self, time_s: float, stop_s: float) -> float:
        """That it will have done so long from now. An overdue car is taken to be in a stop of `stop_s`."""
        if self.is_gone:
            return self.laps
        if self.is_overdue:
            time_s = max(time_s - max(stop_s - (self.laps_since - 1) * self.row.lap_s, 0.0), 0.0)
        return self.laps + time_s / self.row.lap_s


class Field:
    def __init__(self, picture: Picture, setup: Setup, our_class: str, grid_position: int) -> None:
        self._picture, self._setup, self._time_s = picture, setup, picture.time_s
        self._ours = picture.cars.get(picture.our_car)
        rows = list(picture.cars.values())
        if self._ours is None and picture.state:  # a feed that does not name us has no row for our first lap
            laps, lap_s = picture.state.lap - 1, setup.circuit.typical_lap_s
            crossed_s = picture.laps[laps].time_s if laps in picture.laps else self._time_s * (laps > 0)
            self._ours = TowerRow(
                car=picture.our_car, position=grid_position, laps=laps, crossed_s=crossed_s, lap_s=lap_s
            )
            rows.insert(0, self._ours)
        self.our_class = our_class or (self._ours and self._ours.car_class) or None
        self._rows = sorted(rows, key=lambda row: (-row.laps, row.crossed_s, row.position))
        self.rivals = [self._runner(row) for row in self._rows if row is not self._ours]

    def tower(self) -> list[dict[str, Any]]:
        """In the order of the last crossings, as the timekeepers have it."""
        state, runners = self._picture.state, {each.row.car: each for each in self.rivals}
        circuit, counts, cars = self._setup.circuit, dict[str | None, int](), []
        for position, row in enumerate(self._rows, 1):
            runner = runners.get(row.car)
            car_class = (
                self.our_class if runner is None or (self.our_class and runner.is_in_class) else row.car_class
            )
            counts[car_class] = counts.get(car_class, 0) + 1
            if runner is None:
                place = state.place_m / circuit.length_m if state else None
            else:
                place = None if runner.is_gone else float(circuit.place_at_share(runner.laps % 1))
            gap_s = self._gap_s(row)
            cars.append(
                {
                    "car": row.car,
                    "is_us": runner is None,
                    "class": car_class,
                    "position": position,
                    "class_position": counts[car_class],
                    "laps": row.laps,
                    "place": place,
                    "gap_s": gap_s,
                    "gap_laps": None if gap_s is None else gap_s / row.lap_s,
                    "last_lap_s": row.last_lap_s,
                    "stops": row.stops,
                    "next_stop_lap": row.next_stop_lap
                    if runner or not self._picture.plan
                    else self._picture.plan.box_lap,
                    "in_pit": bool(runner is None and state and state.in_pit),
                    "is_overdue": bool(runner and runner.is_overdue),
                    "is_gone": bool(runner and runner.is_gone),
                }
            )
        return cars

    def rejoin(self, lap: int, place: float, lap_s: float, lost_s: float) -> dict[str, Any]:
        """After a stop at the end of `lap`, which the car is on at `place`, and which loses `lost_s`."""
        circuit, stop_s, caution = self._setup.circuit, self._picture.rival_stop_s, self._picture.caution
        share = float(circuit.time_share(place))

        def racing_s(row_lap_s: float) -> float:
            """The time that a car has for its laps until we are back at the line, as if at speed."""
            if caution is None:
                return (1 - share) * lap_s + lost_s
            to_line_s = (1 - share) * lap_s / max(1 - slowed_share(self._setup, caution, lap_s), 0.01)
            return (to_line_s + lost_s) * (1 - slowed_share(self._setup, caution, row_lap_s))

        then = [(each, each.laps_in(racing_s(each.row.lap_s), stop_s)) for each in self.rivals]
        ahead = [each for each, laps in then if laps > lap]
        running = [(each.row, laps % 1) for each, laps in then if not each.is_overdue]

        def nearest(gaps_s: list[tuple[float, str]]) -> dict[str, Any] | None:
            return dict(zip(("gap_s", "car"), min(gaps_s), strict=True)) if gaps_s else None

        return {
            "lost_s": lost_s,
            "position": 1 + len(ahead),
            "class_position": 1 + sum(each.is_in_class for each in ahead) if self.our_class else None,
            "place": float(circuit.place_at_share((1 - racing_s(lap_s) / lap_s) % 1)),
            "ahead": nearest([(part * row.lap_s, row.car) for row, part in running]),
            "behind": nearest([((1 - part) * row.lap_s, row.car) for row, part in running]),
        }

    def _gap_s(self, row: TowerRow) -> float | None:
        """How long after us it completed our last lap, or will. A car ahead has a gap below zero."""
        if self._ours is None or not self._ours.laps:
            return None
        more = row.laps - self._ours.laps
        if more < 0:
            return (
                max(row.crossed_s + row.lap_s, self._time_s) - (more + 1) * row.lap_s - self._ours.crossed_s
            )
        back_s = (row.last_lap_s or row.lap_s) + (more - 1) * row.lap_s if more else 0.0
        return row.crossed_s - back_s - self._ours.crossed_s

    def _runner(self, row: TowerRow) -> Runner:
        since_s = max(self._time_s - row.crossed_s, 0.0)
        if self._picture.last_caution:
            caution, began_s, ended_s = self._picture.last_caution
            under_s = min(ended_s, self._time_s) - max(began_s, row.crossed_s)
            since_s -= max(under_s, 0.0) * slowed_share(self._setup, caution, row.lap_s)
        is_in_class = (row.car_class or "").casefold() == (self.our_class or "").casefold()
        return Runner(row, is_in_class, since_s / row.lap_s)
