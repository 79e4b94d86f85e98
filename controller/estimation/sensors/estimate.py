"""The state of the car and the race, as the sensors and the timing feed tell it."""

import math
from dataclasses import dataclass, field, replace

from controller.estimation.sensors.clock import ClockSource, RaceClock
from controller.estimation.sensors.crew import CrewState
from controller.estimation.sensors.crossings import CrossingHistory
from controller.estimation.sensors.energy import Energy
from controller.estimation.sensors.flags import FlagState
from controller.estimation.sensors.notices import Button, Notices
from controller.estimation.sensors.place import Place
from controller.estimation.sensors.session import RaceLength, SessionClock
from controller.estimation.sensors.temperature import Thermometer
from controller.model.track.circuit import Circuit

START_WINDOW_S = 5.0  # a car that is first seen this early in the race is taken to be at the line


@dataclass
class SensorEstimate:
    """All that is remembered of a race, so that a restart can go on from a copy."""

    clock: RaceClock = field(default_factory=RaceClock)
    place: Place = field(default_factory=Place)
    energy: Energy = field(default_factory=Energy)
    feed: CrossingHistory = field(default_factory=CrossingHistory)
    flags: FlagState = field(default_factory=FlagState)
    session: SessionClock = field(default_factory=SessionClock)
    length: RaceLength = field(default_factory=RaceLength)
    crew: CrewState = field(default_factory=CrewState)
    notices: Notices = field(default_factory=Notices)
    button: Button = field(default_factory=Button)
    started: bool = False
    race_id: int | None = None  # tells races apart: the events' clock at the start, in whole seconds
    final_lap: int | None = None  # ours, once the chequered flag is out
    session_closed: bool = False  # race control has moved on to the next
    leading: bool = False  # at our last crossing
    in_pit: bool = False
    charging: bool = False  # from the first current of a stop until the car is unplugged or drives off
    full: bool = False  # the charger has stopped by itself
    stands_in_box: bool = False  # with or without a charger; the scheduler sets it, and moving off ends it
    voltage_v: float | None = None
    thermometers: dict[str, Thermometer] = field(default_factory=dict)  # by part, once it has been heard of

    @property
    def in_box(self) -> bool:
        return self.charging or self.stands_in_box

    def temperature_c(self, part: str) -> float | None:
        """As the car last told its place."""
        thermometer, at_s = self.thermometers.get(part), self.place.at_s
        return thermometer.celsius(at_s) if thermometer and at_s is not None else None

    @property
    def temperatures_s(self) -> float | None:
        """When the latest of those was read."""
        believed = (each for part, each in self.thermometers.items() if self.temperature_c(part) is not None)
        return max((each.believed_at_s for each in believed), default=None)

    def race_s(self, time_s: float) -> float:
        """Until there is a race clock, the events' own clock serves."""
        race_s = self.clock.at(time_s)
        return time_s if race_s is None else race_s

    @property
    def official_behind_s(self) -> float:
        """Race time less the clock that the car goes by."""
        return self.clock.stopped_s if self.clock.source is ClockSource.CAR else self.session.behind_s

    def end_s(self, stated_s: float) -> float:
        """The time limit. A stopped clock puts off the race file's."""
        if self.length.ordered_end_s is not None:
            return self.length.ordered_end_s
        return stated_s + self.official_behind_s if self.length.end_s is None else self.length.end_s

    def start(self, circuit: Circuit) -> None:
        """The race is on. From here the distance counts from the start line."""
        place, race_s = self.place, self.place.at_s or 0.0
        self.started, self.crew.standing_since_s = True, None
        self.race_id = round(self.clock.read_at_s - self.clock.race_s)
        place.laps_known = race_s < (circuit.typical_lap_s / 4 if place.located else START_WINDOW_S)
        if place.located:
            on_lap_m = math.remainder(place.distance_m, circuit.length_m)
            place.distance_m = on_lap_m if place.laps_known else on_lap_m % circuit.length_m
        elif place.laps_known:
            place.distance_m, place.located, place.guessed_m = place.speed_mps * race_s, True, 0.0

    def shift_times(self, shift_s: float) -> None:
        """Moves what is remembered onto another clock."""
        for part in (self.place, self.energy, self.crew, *self.thermometers.values()):
            for name, value in vars(part).items():
                if name.endswith(("at_s", "since_s")) and value is not None:
                    setattr(part, name, value + shift_s)
        self.place.utc_offsets_s.clear()

    def next_race(self, time_s: float) -> "SensorEstimate":
        """Before its start, without a clock. The battery is the same one, so its estimate is kept."""
        after = SensorEstimate(energy=replace(self.energy), voltage_v=self.voltage_v, button=self.button)
        after.thermometers = {part: replace(each) for part, each in self.thermometers.items()}
        after.shift_times(time_s - self.race_s(time_s))
        return after
