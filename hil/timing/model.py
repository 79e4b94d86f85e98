"""A race's timing, whatever file it came from."""

from dataclasses import dataclass
from enum import StrEnum

SAME_GROUP_S = 10.0  # at most, from one car to the next of those that start together


class Format(StrEnum):
    AL_KAMEL = "Al Kamel"
    FASTF1 = "FastF1"
    NATSOFT = "Natsoft"
    OPENF1 = "OpenF1"
    ORBITS = "MyLaps Orbits"
    SPEEDHIVE = "MyLaps Speedhive"
    SWISS_TIMING = "Swiss Timing"
    TSL = "TSL"
    WIGE = "wige"
    PLAIN = "plain table"


class Flag(StrEnum):
    GREEN = "green"
    YELLOW = "full_course_yellow"
    SAFETY_CAR = "safety_car"
    RED = "red"
    FINISH = "finish"


@dataclass(frozen=True, slots=True)
class Lap:
    """One lap, from finish line to finish line. A car's laps follow each other without a hole."""

    number: int  # from 1
    time_s: float
    end_s: float  # since the start of the race
    splits_s: tuple[float, ...] = ()  # from loop to loop, adding up to `time_s`; empty if not all are known
    pit_in: bool = False  # ends in the pit lane
    pit_out: bool = False  # starts in the pit lane
    flag: Flag | None = None  # at the end of the lap; None where the file does not say


@dataclass(frozen=True, slots=True)
class Entry:
    """One car. Its number is text: `01` and `1` are two cars."""

    number: str
    car_class: str
    laps: tuple[Lap, ...]

    @property
    def start_s(self) -> float:
        """When its first lap began: after 0 in a later start group, or at the line in a rolling start."""
        return max(round(self.laps[0].end_s - self.laps[0].time_s, 6), 0.0)


@dataclass(frozen=True)
class Timing:
    source: str  # the file, or a label for a synthetic field
    entries: tuple[Entry, ...]
    warnings: tuple[str, ...] = ()
    format: Format | None = None  # None if it did not come from a file
    lap_length_m: float | None = None  # the official length, where the file gives average speeds
    unused_columns: tuple[str, ...] = ()

    @property
    def finish_s(self) -> float:
        """When the winner took the flag."""
        most = max(len(entry.laps) for entry in self.entries)
        return min(entry.laps[-1].end_s for entry in self.entries if len(entry.laps) == most)
