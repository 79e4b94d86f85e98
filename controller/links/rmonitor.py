"""RMonitor live timing: the race clock, flags and line crossings, and for the bench the other way.

The protocol has no checksum. A record of the wrong shape is rejected, but a changed digit is not seen.
"""

import math
import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.links.counts import Counts, Rejection
from controller.links.records import dollar_records
from controller.model.signals import (
    FeedRecord,
    FeedStanding,
    Flag,
    LineCrossing,
    Renumbering,
    SessionReset,
    SessionStatus,
)

MAX_CARS = 500
NO_LAP_LIMIT = 9999
NO_TIME_S = (0.0, 3599.999)  # what timing systems give for a car that has not yet crossed the line

_FLAG_WORDS = {
    Flag.NONE: "",
    Flag.GREEN: "Green",
    Flag.SAFETY_CAR: "Yellow",  # the protocol has no words of its own for these two
    Flag.CODE_60: "Yellow",
    Flag.YELLOW: "Yellow",
    Flag.RED: "Red",
    Flag.CHEQUERED: "Finish",
}
_FLAGS = {word.lower(): flag for flag, word in _FLAG_WORDS.items()}
_NAME = re.compile(r"\$[A-Z][A-Z0-9]{0,7}")
_TIME = re.compile(r"(?:([0-9]{1,3}):)?([0-5]?[0-9]):([0-5][0-9](?:\.[0-9]{1,6})?)")
_CAR = re.compile(r"[!-~][ -~]{0,11}")
# The names that follow may hold any character.
_ENTRY = re.compile(r'\$(?:A|COMP)"?,\s*"?([^",]+)"?,\s*"?([^",]*)"?,')
_ENTRY_CLASS = re.compile(r'\$A"?,.*,\s*"?([0-9]{1,5})"?\s*$|\$COMP"?,[^,]*,[^,]*,\s*"?([0-9]{1,5})"?,')
_CLASS = re.compile(r'\$C"?,\s*"?([0-9]{1,5})"?,\s*"?([^"]{1,30})')
_COUNT = re.compile(r"[0-9]{1,5}")


@dataclass(slots=True)
class _Competitor:
    standing: FeedStanding
    recent_s: deque[float] = field(default_factory=lambda: deque(maxlen=8))  # crossings already given


class RMonitorParser:
    """Gives each crossing once, though the feed repeats it whenever the order changes.

    `$G` and `$J` name a car by its registration, and `$A` and `$COMP` give that its number.
    `$G` has the lap count. Where it is lost, the `$J` before it stands in at the next `$F`, if its
    lap time shows that it follows straight on from the car's last crossing.
    """

    def __init__(self, our_car: str | None = None) -> None:
        self.counts = Counts()
        self.numbers: dict[str, str] = {}  # by registration
        self._classes: dict[str, str] = {}  # the number of each car's class, by the car's name
        self._class_names: dict[str, str] = {}
        self._our_car, self._records = our_car, dollar_records()
        self._entered: set[str] = set()  # the registrations that have had their number since the last reset
        self._cars: dict[str, _Competitor] = {}  # by registration; the one heard from last is at the end
        self._unconfirmed: dict[str, FeedStanding] = {}
        self._flag = Flag.NONE

    @property
    def standings(self) -> tuple[FeedStanding, ...]:
        latest_first = (
            replace(car.standing, car=self._name(key)) for key, car in reversed(self._cars.items())
        )
        return tuple(sorted(latest_first, key=lambda standing: standing.position))

    def class_of(self, car: str) -> str | None:
        return self._class_names.get(self._classes.get(car, ""))

    def feed(self, data: bytes) -> list[FeedRecord]:
        records: list[FeedRecord] = []
        for line in self._records.feed(data):
            if not line.strip():
                continue
            try:
                entry = _ENTRY.match(line.decode("latin-1"))
                taken = (
                    self._enter(entry[1].strip(), entry[2].strip()) if entry else self._take(_fields(line))
                )
                self._note_class(line.decode("latin-1"), entry and entry[1].strip())
            except ValueError:
                self.counts.rejected[Rejection.MALFORMED] += 1
                continue
            if taken is None:
                self.counts.ignored += 1
            else:
                self.counts.accepted += 1
                records += taken
        return records

    def _take(self, fields: list[str]) -> list[FeedRecord] | None:
        match fields:
            case ["$F", laps_to_go, to_go, time_of_day, race_time, word, *_]:
                flag = _FLAGS.get(word.lower(), self._flag)
                laps, race_time_s = _count(laps_to_go), clock_s(race_time)
                clock = SessionStatus(
                    None if flag is Flag.NONE else race_time_s,
                    flag,
                    clock_s(time_of_day),
                    clock_s(to_go),
                    None if laps == NO_LAP_LIMIT else laps,
                )
                self._flag = flag
                lost = list(self._unconfirmed.values())
                crossings = [record for standing in lost for record in self._place(standing)]
                return [*crossings, replace(clock, leader_laps=self._leader_laps())]
            case ["$G", position, car, laps_done, total, *_]:
                laps, total_s = _count(laps_done), clock_s(total)
                crossed = total_s > 0 and (laps > 0 or total_s not in NO_TIME_S)
                return self._place(
                    FeedStanding(_count(position), _car(car), laps, total_s if crossed else None)
                )
            case ["$J", car, lap_time, total, *_]:
                self._passing(_car(car), clock_s(lap_time), clock_s(total))
                return []
            case ["$I", time_of_day, _, *_]:
                clock_s(time_of_day)
                reset = SessionReset(self.standings)
                # The numbers stay, as the refresh that follows comes in any order.
                self._cars, self._unconfirmed, self._entered, self._flag = {}, {}, set(), Flag.NONE
                return [reset]
            case [name, _, *_] if _NAME.fullmatch(name) and name not in ("$F", "$G", "$J", "$I"):
                return None
        raise ValueError

    def _enter(self, registration: str, number: str) -> list[FeedRecord] | None:
        if not (_CAR.fullmatch(registration) and _CAR.fullmatch(number)):
            return None
        was = self._name(registration)
        for other in [key for key, each in self.numbers.items() if each == number and key != registration]:
            if other in self._entered:  # two classes can each have a car of this number
                number = f"{number}/{registration}"
            else:
                del self.numbers[other]
        self.numbers[registration] = number
        self._entered.add(registration)
        if len(self.numbers) > MAX_CARS:
            self._entered.discard(oldest := next(iter(self.numbers)))
            del self.numbers[oldest]
        name = self._name(registration)
        return [Renumbering(was, name)] if name != was and registration in self._cars else []

    def _note_class(self, line: str, registration: str | None) -> None:
        if registration and (entry := _ENTRY_CLASS.match(line)):
            self._classes[self._name(registration)] = entry[1] or entry[2]
        elif named := _CLASS.match(line):
            self._class_names[named[1]] = named[2].strip()
        for known in (self._classes, self._class_names):
            if len(known) > MAX_CARS:
                del known[next(iter(known))]

    def _name(self, registration: str) -> str:
        """A race file may give our car by its registration, if no car has that as its number."""
        if registration == self._our_car and registration not in self.numbers.values():
            return registration
        return self.numbers.get(registration, registration)

    def _leader_laps(self) -> int | None:
        standings = [car.standing for car in self._cars.values()]
        return max(each.laps for each in standings) if any(each.position == 1 for each in standings) else None

    def _passing(self, car: str, lap_s: float, total_s: float) -> None:
        last = self._cars[car].standing if car in self._cars else None
        if last and last.race_time_s and lap_s > 0 and abs(last.race_time_s + lap_s - total_s) < 0.01:
            self._unconfirmed[car] = FeedStanding(last.position, car, last.laps + 1, total_s)

    def _place(self, standing: FeedStanding) -> list[FeedRecord]:
        car = self._cars.pop(standing.car, _Competitor(standing))
        self._cars[standing.car] = car
        if len(self._cars) > MAX_CARS:
            oldest = next(iter(self._cars))
            del self._cars[oldest]
            self._unconfirmed.pop(oldest, None)
        car.standing = standing
        self._unconfirmed.pop(standing.car, None)
        if standing.race_time_s is None or standing.race_time_s in car.recent_s:
            return []
        car.recent_s.append(standing.race_time_s)
        return [
            LineCrossing(self._name(standing.car), standing.laps, standing.race_time_s, standing.position)
        ]


def _fields(line: bytes) -> list[str]:
    """Only names hold commas, and no name is used."""
    if line.count(b'"') % 2:  # cut short inside a field
        raise ValueError
    return [each.strip().strip('"').strip() for each in line.decode("latin-1").split(",")]


def clock_s(text: str) -> float:
    match = _TIME.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a time")
    return round(3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3]), 6)


def _count(text: str) -> int:
    if text and not _COUNT.fullmatch(text):
        raise ValueError
    return int(text or 0)


def _car(text: str) -> str:
    if not _CAR.fullmatch(text):
        raise ValueError
    return text


class RMonitorEncoder:
    """The timing system's end. A crossing becomes `$J` and `$G`."""

    def __init__(self) -> None:
        self._last_s: dict[str, float] = {}
        self._class_numbers: dict[str, int] = {}  # by car

    def entry_list(self, classes: Mapping[str, str]) -> bytes:
        """From each car's class."""
        numbers = {name: number for number, name in enumerate(sorted(set(classes.values())), 1)}
        self._class_numbers = {car: numbers[name] for car, name in classes.items()}
        named = "".join(f'$C,{number},"{_plain(name)}"\r\n' for name, number in numbers.items())
        return named.encode() + b"".join(self.encode(Renumbering(car, car)) for car in classes)

    def encode(self, record: FeedRecord) -> bytes:
        match record:
            case SessionStatus(race_time_s, flag, time_of_day_s, to_go_s, laps_to_go):
                laps = NO_LAP_LIMIT if laps_to_go is None else max(laps_to_go, 0)
                times_s = (to_go_s, time_of_day_s % 86_400, race_time_s or 0.0)
                times = ",".join(f'"{_text(seconds)[:-4]}"' for seconds in times_s)
                lines = [f'$F,{laps},{times},"{_FLAG_WORDS[flag]:6}"']
            case LineCrossing(car, laps, race_time_s, position):
                lap_s = race_time_s - self._last_s.get(car, race_time_s)
                self._last_s[car] = race_time_s
                name, total = _plain(car)[:12], _text(race_time_s)
                lines = [
                    f'$J,"{name}","{_text(lap_s)}","{total}"',
                    f'$G,{position},"{name}",{laps or ""},"{total}"',
                ]
            case Renumbering(was, car):
                names = f'"{_plain(was)[:12]}","{_plain(car)[:12]}"'
                lines = [f'$A,{names},0,"","","",{self._class_numbers.get(car, 0)}']
            case SessionReset():
                self._last_s.clear()
                lines = ['$I,"00:00:00","01 Jan 00"']
        return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def _plain(name: str) -> str:
    return re.sub(r'[^ -~]|[$",]', "?", name)


def _text(seconds: float) -> str:
    total_ms = 0 if math.isnan(seconds) else round(1000 * min(max(seconds, 0), 999 * 3600))
    return f"{total_ms // 3_600_000:02d}:{total_ms // 60_000 % 60:02d}:{total_ms % 60_000 / 1000:06.3f}"
