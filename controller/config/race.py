"""The race file."""

from enum import StrEnum
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.cautions import Caution, Cautions
from controller.config.crew import MOST_DRIVERS, RaceDriver, Tyres
from controller.config.draws import Draws
from controller.config.links import Links
from controller.config.rules import LONGEST_RACE_S, Rules
from controller.config.schema import Document, Table
from controller.config.world import Spell, WorldSettings, refuse_overlaps
from controller.units import is_bare_number, parse_duration_s

SHORTEST_RACE_S = 60.0


def race_duration_s(text: str) -> float:
    seconds = parse_duration_s(text)
    if not SHORTEST_RACE_S <= seconds <= LONGEST_RACE_S:
        unit = "; a number with no unit is read as seconds" if is_bare_number(text) else ""
        raise ValueError(f"a race lasts from 1m to 48h, and {text!r} is {seconds:g} s{unit}")
    return seconds


class Start(Table):
    standing: bool = False
    grid_position: int = Field(default=1, ge=1, le=200)
    soc: float | None = Field(default=None, gt=0, le=1)  # the battery's max_soc if not given


class Feed(StrEnum):
    """What the controller is told in `simulate` and `compare`."""

    LIVE = "live"  # as in the car: line crossings only, and each decision made ahead of its mini-sector
    IDEAL = "ideal"  # as in the paper: every mini-sector and the pit lane, at once


class TrackState(StrEnum):
    RED = "red"
    SAFETY_CAR = "safety_car"
    YELLOW = "full_course_yellow"
    CODE_60 = "code_60"
    SLOW = "slow"  # the field races, but slowly, as in rain
    GREEN = "green"  # whatever the timing file's flags or pace suggest


class StatedPeriod(Spell):
    """One of `[[field.periods]]`, in race time."""

    kind: TrackState

    @property
    def caution(self) -> Caution | None:
        return None if self.kind in (TrackState.SLOW, TrackState.GREEN) else Caution(self.kind.value)


class FieldKind(StrEnum):
    """Of a synthetic field."""

    GT = "gt"  # combustion cars in five classes, whatever our car is
    ONE_MAKE = "one_make"  # cars of our class and about our pace, which stop as we do
    MULTI_CLASS = "multi_class"  # those, with a quicker class and a slower one


class FieldSettings(Table):
    kind: FieldKind | None = None  # `RaceFile.field_kind` has the default
    feed: Feed = Feed.LIVE
    cars: int = Field(default=31, ge=0, le=100)
    seed: int = Field(default=1, ge=0)
    infer: bool = True  # the stoppages, cautions and slow spells that a timing file does not flag
    periods: tuple[StatedPeriod, ...] = Field(default=(), max_length=200)

    @field_validator("periods")
    @classmethod
    def _apart(cls, periods: tuple[StatedPeriod, ...]) -> tuple[StatedPeriod, ...]:
        refuse_overlaps(periods, "periods")
        return periods


class Racecraft(Table):
    min_gap_s: float = Field(default=0.5, ge=0.05, le=3)
    off_line_loss_s: float = Field(default=0.2, ge=0, le=5)
    min_odds: float = Field(default=0.05, ge=0.001, le=0.5)


class PlannerLimits(Table):
    node_limit: int = Field(default=1000, ge=1, le=2000)  # the top matches BL_MAX_NODES
    time_limit_ms: float = Field(default=2000.0, ge=0, le=60_000)


class Deadlines(Table):
    """In seconds of race time. A solve starts at the notice, and its answer is due at the margin."""

    decision_notice_s: float = Field(default=4.0, gt=0, le=30)  # before a mini-sector starts
    decision_margin_s: float = Field(default=0.5, ge=0, le=30)
    plan_notice_s: float = Field(default=5.0, gt=0, le=30)  # before a lap starts
    plan_margin_s: float = Field(default=1.0, ge=0, le=30)
    stale_s: float = Field(default=2.0, ge=0.05, le=60)  # motion older than this makes the outputs invalid
    battery_stale_s: float = Field(default=2.5, ge=0.05, le=600)

    @model_validator(mode="after")
    def _time_to_solve(self) -> Self:
        for kind in ("decision", "plan"):
            if getattr(self, f"{kind}_margin_s") >= getattr(self, f"{kind}_notice_s"):
                raise ValueError(f"{kind}_margin_s must be less than {kind}_notice_s")
        return self

    def notice_s(self, sector: int) -> float:
        return self.decision_notice_s if sector else self.plan_notice_s

    def margin_s(self, sector: int) -> float:
        return self.decision_margin_s if sector else self.plan_margin_s


class LinksFile(Document):
    """Links in a file of their own, in place of the race's."""

    links: Links = Links()


class RaceFile(Document):
    """Paths are relative to the race file. The built-in car and track stand in for missing ones."""

    name: str = ""
    car_class: str = Field(default="", alias="class", max_length=60)  # ours, as the timing names it
    duration: float | None = None  # seconds
    car: str | None = Field(default=None, min_length=1)
    track: str | None = Field(default=None, min_length=1)
    timing: str | None = Field(default=None, min_length=1)
    timing_columns: dict[str, str] = Field(default_factory=dict)  # a column title for each field
    calibration: str | None = Field(default=None, min_length=1)
    plant: str | None = Field(default=None, min_length=1)  # a car file for the simulated car, if it differs
    as_published: bool = False  # published.py says what it implies
    rules: Rules = Rules()
    drivers: tuple[RaceDriver, ...] = ()
    tyres: Tyres | None = None
    cautions: Cautions = Cautions()
    world: WorldSettings = WorldSettings()
    draws: Draws = Draws()
    start: Start = Start()
    field: FieldSettings = FieldSettings()
    racecraft: Racecraft = Racecraft()
    planner: PlannerLimits = PlannerLimits()
    deadlines: Deadlines = Deadlines()
    links: Links = Links()
    bench: Links = Links()  # the bench's own ends of the links, for real adapters

    @property
    def field_kind(self) -> FieldKind:
        """Rules that ration the energy are those of a series for electric cars, where no GT car races."""
        return self.field.kind or (FieldKind.ONE_MAKE if self._is_rationed else FieldKind.GT)

    @property
    def has_series_rules(self) -> bool:
        """On energy, the number of stops, drivers or tyres."""
        limited = self.rules.max_stint_kwh or self.rules.max_stops is not None
        return bool(self._is_rationed or limited or self.drivers or self.tyres)

    @property
    def _is_rationed(self) -> bool:
        rules = self.rules
        return bool(not rules.plugs_in or rules.max_charge_kwh or rules.max_charge_time or rules.max_race_kwh)

    @field_validator("duration", mode="before")
    @classmethod
    def _seconds(cls, value: object) -> float | None:
        return None if value is None else race_duration_s(str(value))

    @field_validator("drivers")
    @classmethod
    def _named_apart(cls, drivers: tuple[RaceDriver, ...]) -> tuple[RaceDriver, ...]:
        if len(drivers) > MOST_DRIVERS:
            raise ValueError(f"a car can have up to {MOST_DRIVERS} drivers, not {len(drivers)}")
        names = [each.name for each in drivers]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two drivers are called {twice!r}")
        return drivers

    @model_validator(mode="after")
    def _someone_to_take_over(self) -> Self:
        if self.rules.change_key and len(self.drivers) < 2:
            raise ValueError(f"rules.{self.rules.change_key} asks for a change, so it needs two [[drivers]]")
        return self
