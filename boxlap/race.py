"""A race file with its overrides, and all that is loaded or built from it, each part when first needed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from boxlap.plausibility import Finding, car_findings, race_findings
from codegen.maps.cached import maps_for
from codegen.solvers.build import solver_library
from codegen.track.load import load_circuit
from controller.config.car import Car
from controller.config.published import published_race, unstatable_keys
from controller.config.race import SHORTEST_RACE_S, Feed, FieldKind, LinksFile, RaceFile
from controller.config.rules import LONGEST_RACE_S
from controller.config.schema import load_toml, read_toml, validate
from controller.config.store import BUILTIN
from controller.errors import BoxlapError, InputError
from controller.model.calibration import apply_calibration
from controller.model.heat import ThermalParts
from controller.model.odds import Odds, default_odds
from controller.model.setup import Setup
from controller.model.track.circuit import Circuit
from controller.model.track.grid import Grid
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import Vehicle
from controller.runtime.configuration import RuntimeConfig, policy_name
from controller.strategy.feasible import refusal
from controller.tactics.policy import Policy
from controller.units import format_clock
from hil.timing.model import Timing

# The rest of `hil` is imported where it is used: a supervisor that restarts mid-race must be quick.
if TYPE_CHECKING:
    from hil.timing.mapping import Mapped
    from hil.world.scenario import Scenario

# The time limit of a race over a number of laps that states none: one that no running car meets.
_SLOW_LAP = 3.0  # times a typical lap
_DELAYS_S = 3600.0


@dataclass(frozen=True)
class Overrides:
    car: Path | None = None
    track: Path | None = None
    timing: Path | None = None
    duration_s: float | None = None
    as_published: bool = False
    timing_columns: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)  # field and title


@dataclass(frozen=True, eq=False)
class Race:
    path: Path = BUILTIN / "race.toml"
    overrides: Overrides = Overrides()
    progress: Callable[[str], None] = lambda step: None
    warn: Callable[[str], None] = lambda warning: None

    def check_files(self) -> None:
        """Reads the inputs, so that a fault in one shows before any slow work starts."""
        _ = self.file, self.car, self.plain_circuit, self.overrides.timing and self.recorded
        lap_s = self.plain_circuit.typical_lap_s
        self._report(self.path, race_findings(self.file, self._written, lap_s, self._stated_duration_s))

    @cached_property
    def file(self) -> RaceFile:
        file = validate(self._written, RaceFile, self.path)
        if not (file.as_published or self.overrides.as_published):
            return file
        if keys := unstatable_keys(file):
            cause = "the paper's Problem 1 cannot state this; leave it out, or do not race as published"
            raise InputError(self.path, cause, ", ".join(keys))
        return published_race(file)

    @cached_property
    def car_path(self) -> Path:
        return self.overrides.car or self.beside(self.file.car) or BUILTIN / "car.toml"

    @cached_property
    def car(self) -> Car:
        return self._car(self.car_path)

    @cached_property
    def pack(self) -> Pack:
        return self._pack(self.car, self.car_path)

    @cached_property
    def plain_circuit(self) -> Circuit:
        """The circuit before any calibration."""
        path = self.overrides.track or self.beside(self.file.track) or BUILTIN / "track.toml"
        circuit = load_circuit(path)
        for warning in circuit.warnings:
            self.warn(f"{path}: {warning}")
        return circuit

    @property
    def circuit(self) -> Circuit:
        return self._calibrated[0]

    @cached_property
    def timing_path(self) -> Path | None:
        return self.overrides.timing or self.beside(self.file.timing)

    @cached_property
    def recorded(self) -> Timing | None:
        return self.read_timing(self.timing_path) if self.timing_path else None

    @cached_property
    def duration_s(self) -> float:
        if self._stated_duration_s:
            return self._stated_duration_s
        if laps := self.file.rules.laps:
            return min(_SLOW_LAP * self.plain_circuit.typical_lap_s * laps + _DELAYS_S, LONGEST_RACE_S)
        if self.recorded is None:
            raise InputError(
                self.path, "is missing, and no timing file gives the length of the race", "duration"
            )
        # Just before the winner's last crossing, so that the flag falls there as it did on the day.
        recorded_s = self.recorded.finish_s - 1e-3
        if not SHORTEST_RACE_S <= recorded_s <= LONGEST_RACE_S:
            cause = f"the race lasts {format_clock(recorded_s)}, outside 1m to 48h; give --duration"
            raise InputError(self.recorded.source, cause)
        return recorded_s

    @cached_property
    def setup(self) -> Setup:
        duration_s, vehicle, pack = self.duration_s, Vehicle.of(self.car), self.pack
        (circuit, odds), file = self._calibrated, self.file
        grid = Grid.of(circuit)
        library = solver_library(self.progress)
        try:
            maps = maps_for(library, vehicle, pack, grid, self.progress)
        except InputError:
            raise
        except BoxlapError as error:
            raise InputError(self.car_path, str(error)) from None
        setup = Setup(
            duration_s,
            vehicle,
            pack,
            circuit,
            grid,
            maps,
            odds,
            file.rules,
            file.cautions,
            file.racecraft,
            file.planner,
            library,
            as_published=file.as_published,
            thermal=ThermalParts.of(self.car),
            standing_start=file.start.standing,
            drivers=file.drivers,
            tyres=file.tyres,
        )
        if cause := refusal(setup, self.start_j(pack)):
            raise InputError(self.path, cause, "[rules]")
        return setup

    @cached_property
    def scenario(self) -> "Scenario":
        from boxlap.periods import check_events, inference_warnings, sort_stated
        from hil.world.events import Events
        from hil.world.result import is_in_class
        from hil.world.scenario import Scenario

        plant_path = self.beside(self.file.plant)
        plant = self._car(plant_path) if plant_path else self.car
        pack = self._pack(plant, plant_path or self.car_path)
        start_j, field = self.start_j(pack), self._field()
        live = self.file.deadlines if self.file.field.feed is Feed.LIVE else None
        if (slot := self.file.start.grid_position) > (last := len(field.entries) + 1):
            self.warn(
                f"{self.path}: start.grid_position: is {slot}, but the grid has {last} places; "
                f"it is read as {last}, the last"
            )
        shown, imposed = sort_stated(self.file.field, self.recorded, self.path)
        scenario = Scenario(
            *(self.setup, field, Vehicle.of(plant), pack, start_j, slot, live),
            periods=imposed,
            draws=self.file.draws,
            stated=shown,
            infer=self.recorded is not None and self.file.field.infer,
            thermal=ThermalParts.of(plant),
            events=Events.stated(self.file.world),
            car_class=self.file.car_class,
        )
        check_events(self.file.world, scenario, self.path)
        classes = sorted({each.car_class for each in field.entries})
        if classes and not any(is_in_class(each, self.file.car_class) for each in classes):
            others = f"; theirs are {', '.join(filter(None, classes))}" if any(classes) else ""
            self.warn(f"{self.path}: class: no rival is in {self.file.car_class!r}{others}")
        for warning in inference_warnings(scenario, self.recorded):
            self.warn(warning)
        return scenario

    def policy_name(self, given: str | None = None) -> str:
        return policy_name(given, self.file.as_published)

    def runtime_config(self, policy: Policy, links_file: Path | None = None) -> RuntimeConfig:
        links = load_toml(links_file, LinksFile).links if links_file else self.file.links
        return RuntimeConfig(self.setup, policy, self.file.deadlines, links, links_file or self.path)

    def start_j(self, pack: Pack) -> float:
        soc = self.file.start.soc
        if soc is not None and not pack.min_j <= soc * pack.capacity_j <= pack.max_j:
            window = f"{pack.min_j / pack.capacity_j:g} to {pack.max_j / pack.capacity_j:g}"
            raise InputError(self.path, f"{soc:g} is outside the battery's {window}", "start.soc")
        return pack.max_j if soc is None else soc * pack.capacity_j

    def beside(self, name: str | None) -> Path | None:
        """A file that the race file names. Backslashes let one written on Windows work elsewhere."""
        if name is not None and "\0" in name:
            raise InputError(self.path, f"{name!r} is not a file name")
        if name is not None and PureWindowsPath(name).drive.endswith(":") and not Path(name).drive:
            cause = (
                f"{name} names a Windows drive, which this computer lacks; give the path from the race file"
            )
            raise InputError(
                self.path, cause, next((key for key, value in self._written.items() if value == name), "")
            )
        return None if name is None else self.path.parent / Path(name.replace("\\", "/")).expanduser()

    def timing_columns(self, path: Path) -> list["Mapped"]:
        """The race file's columns describe its own timing file. In another they hold where they are found."""
        from hil.timing.mapping import mapped_columns

        own = path == self.beside(self.file.timing)
        return [
            *mapped_columns(self.file.timing_columns, self.path, "[timing_columns]", required=own),
            *mapped_columns(dict(self.overrides.timing_columns), "--column"),
        ]

    def read_timing(self, path: Path) -> Timing:
        from hil.timing.load import load_timing
        from hil.timing.match import circuit_warnings

        timing = load_timing(path, self.timing_columns(path))
        for warning in timing.warnings:
            self.warn(f"{path}: {warning}")
        for warning in circuit_warnings(timing, self.plain_circuit):  # these name the file themselves
            self.warn(warning)
        return timing

    @cached_property
    def _written(self) -> dict[str, Any]:
        return read_toml(self.path)

    @property
    def _stated_duration_s(self) -> float | None:
        return self.overrides.duration_s or (None if self.overrides.timing else self.file.duration)

    def _car(self, path: Path) -> Car:
        car = load_toml(path, Car)
        self._report(path, car_findings(car))
        return car

    def _report(self, path: Path, findings: Iterable[Finding]) -> None:
        for each in sorted(findings, key=lambda each: not each.refused):
            if each.refused:
                raise InputError(path, each.cause, each.key)
            self.warn(f"{path}: {each.key}: {each.cause}")

    @cached_property
    def _calibrated(self) -> tuple[Circuit, Odds]:
        path = self.beside(self.file.calibration)
        circuit = self.plain_circuit
        return apply_calibration(path, circuit) if path else (circuit, default_odds(circuit))

    def _field(self) -> Timing:
        timing = self.recorded
        if timing is None:
            return self._synthetic_field()
        most_laps = max(len(entry.laps) for entry in timing.entries)
        if self.duration_s > timing.finish_s and (self.file.rules.laps or math.inf) > most_laps:
            ended = format_clock(timing.finish_s)
            self.warn(
                f"{timing.source}: the recorded race ends at {ended}; its finishers go on at their last pace"
            )
        return timing

    def _synthetic_field(self) -> Timing:
        from boxlap.planning import CarState, plan_from
        from hil.world.matched import matched_field
        from hil.world.synthetic import synthetic_field

        field, kind = self.file.field, self.file.field_kind
        if kind is FieldKind.GT:
            standing = self.file.start.standing
            return synthetic_field(self.circuit, self.duration_s, field.cars, field.seed, standing)
        return matched_field(self.setup, plan_from(self, CarState()), field, kind, self.file.car_class)

    def _pack(self, car: Car, path: Path) -> Pack:
        if car.battery is None:
            raise InputError(path, "is missing; only `boxlap lap` works without it", "[battery]")
        rules = self.file.rules
        if not car.battery.charge_curve and (rules.plugs_in or rules.packs):
            cause = 'is missing; only a race with charge = "none", or "swap" without packs, needs none'
            raise InputError(path, cause, "battery.charge_curve")
        return Pack.under(car.battery, rules)


def local_library() -> Path:
    """The solvers of the computer that this runs on, built if need be: for a cluster's workers."""
    return solver_library(lambda step: None)
