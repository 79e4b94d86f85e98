"""The timekeepers' RMonitor feed, with the mistakes that they make."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np

from controller.links.rmonitor import RMonitorEncoder
from controller.model.signals import FeedRecord, Flag, LineCrossing, Renumbering, SessionReset, SessionStatus
from hil.bench.faults import SHARE_OF_CROSSINGS, Fault
from hil.world.world import World

START_OF_DAY_S = 12 * 3600.0
_ECHO_S = 1.5  # between the two crossings of a car that the loop sees twice
_BLANK_S = 8.0  # after a reset
_REFRESH_S = 30.0
_MISCOUNTS = {Fault.MISSED_CROSSING: -1, Fault.DOUBLED_CROSSING: 1}


class TimingFeed:
    """Line crossings only, as RMonitor has. Times must not fall."""

    def __init__(self, world: World, our_car: str, seed: int) -> None:
        self._world, self._our_car, self._draw = world, our_car, random.Random(f"{seed}/feed")
        self._encoder, self._our_laps = RMonitorEncoder(), 0
        self._faults = frozenset[Fault]()
        self._ours_due: list[Fault] = []  # each strikes our next crossing, even after its time is up
        self._miscounts: Counter[str] = Counter()
        self._latest: dict[str, LineCrossing] = {}
        self._echoes: list[tuple[float, LineCrossing]] = []
        self._registrations: dict[str, str] = {}
        self._back_s, self._refresh_s = -np.inf, np.inf
        self._preamble = self._entry_list()

    def crossings(
        self, time_s: float, distance_m: float, stopped_s: float, faults: frozenset[Fault]
    ) -> bytes:
        """With any reset. `stopped_s` is how long the race clock has stood."""
        begun, self._faults = faults - self._faults, faults
        self._ours_due += sorted(begun & _MISCOUNTS.keys())
        records: list[FeedRecord] = [each for due_s, each in self._echoes if due_s <= time_s]
        self._echoes = [each for each in self._echoes if each[0] > time_s]
        for at_s, car, laps in self._lines(time_s, distance_m):
            crossing = LineCrossing(car, laps, at_s - stopped_s, self._position(laps, at_s))
            records += self._as_counted(crossing, at_s)
        self._latest |= {each.car: each for each in records if isinstance(each, LineCrossing)}
        if Fault.FEED_RESET in begun:
            self._back_s = self._refresh_s = time_s + _BLANK_S
            return self._encoder.encode(SessionReset())
        if time_s >= self._refresh_s:
            self._refresh_s, records = time_s + _REFRESH_S, self._refresh()
        preamble, self._preamble = (self._preamble, b"") if time_s >= 0 else (b"", self._preamble)
        return b"" if time_s < self._back_s else preamble + b"".join(map(self._encode, records))

    def status(self, time_s: float, stopped_s: float, flag: Flag) -> bytes:
        """The race ends when it was to end, whether or not its clock has stood."""
        race_s, day_s = max(time_s, 0), START_OF_DAY_S + time_s
        if time_s < self._back_s:
            return self._encoder.encode(SessionStatus(None, Flag.NONE, day_s))
        to_go_s = max(self._world.scenario.setup.duration_s - race_s, 0)
        return self._encoder.encode(SessionStatus(race_s - stopped_s, flag, day_s, to_go_s))

    def _entry_list(self) -> bytes:
        """Each car's class, and its place on the grid."""
        world = self._world
        starts_s = world.field.times_s[:, 0, 0].tolist()
        cars = [
            (start_s, each.number, each.car_class)
            for start_s, each in zip(starts_s, world.field.entries, strict=True)
        ]
        cars += [(world.line_s, self._our_car, world.scenario.car_class)] if self._our_car else []
        grid = (LineCrossing(car, 0, 0.0, place) for place, (_, car, _) in enumerate(sorted(cars), 1))
        classes = self._encoder.entry_list({car: name for _, car, name in cars if name})
        return classes + b"".join(map(self._encoder.encode, grid))

    def _lines(self, time_s: float, distance_m: float) -> list[tuple[float, str, int]]:
        lines = self._world.field.line_crossings(time_s)
        laps = int(distance_m / self._world.scenario.setup.circuit.length_m + 1e-9)
        if laps > self._our_laps and self._our_car:
            self._our_laps = laps
            lines.append((self._world.line_s, self._our_car, laps))
        return lines

    def _as_counted(self, crossing: LineCrossing, at_s: float) -> list[LineCrossing]:
        car, fault = crossing.car, None
        if car == self._our_car:
            fault = self._ours_due.pop(0) if self._ours_due else None
        elif (
            active := sorted(self._faults & _MISCOUNTS.keys())
        ) and self._draw.random() < SHARE_OF_CROSSINGS:
            fault = self._draw.choice(active)
        crossing = replace(crossing, laps=crossing.laps + self._miscounts[car])
        self._miscounts[car] += _MISCOUNTS[fault] if fault else 0
        if fault is Fault.DOUBLED_CROSSING:
            echo = replace(crossing, laps=crossing.laps + 1, race_time_s=crossing.race_time_s + _ECHO_S)
            self._echoes.append((at_s + _ECHO_S, echo))
        return [] if fault is Fault.MISSED_CROSSING else [crossing]

    def _refresh(self) -> list[FeedRecord]:
        """After a reset, the cars have registrations that are not their numbers."""
        for car in self._latest:
            self._registrations.setdefault(car, f"R{len(self._registrations)}")
        entries = (Renumbering(registration, car) for car, registration in self._registrations.items())
        return [*self._latest.values(), *entries]

    def _encode(self, record: FeedRecord) -> bytes:
        if isinstance(record, LineCrossing):
            record = replace(record, car=self._registrations.get(record.car, record.car))
        return self._encoder.encode(record)

    def _position(self, laps: int, time_s: float) -> int:
        lines_s = self._world.field.times_s[:, laps : laps + 1, 0]
        return 1 + int(np.count_nonzero(lines_s < time_s))
