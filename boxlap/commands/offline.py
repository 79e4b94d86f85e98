"""Commands that need no rivals: `build`, `lap` and `plan`."""

import math
from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    DurationOption,
    JsonOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
    parsed,
)
from controller.errors import InputError
from controller.units import J_PER_KWH, format_clock, parse_duration_s


def build(
    race: RaceArgument = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Generate and compile the solvers, and fit the maps."""
    from boxlap.output import documents, terminal, views

    setup = open_race(race, car, track, timing, duration).setup
    terminal.show(json, documents.build(setup), lambda: views.build(setup))


def lap(
    race: RaceArgument = None,
    energy_kwh: Annotated[
        float | None,
        typer.Option(help="The most that the lap may take from the battery, net of regeneration."),
    ] = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The fastest lap, flat out or on an energy budget."""
    from boxlap.output import documents, terminal, views
    from codegen.vehicle.lap import BudgetError, LapSolver
    from controller.track.grid import Grid
    from controller.vehicle.parameters import Vehicle

    if energy_kwh is not None and not 0 < energy_kwh < math.inf:
        raise InputError("--energy-kwh", f"must be a number above zero, not {energy_kwh:g}")
    loaded = open_race(race, car, track, timing, duration)
    grid = Grid.of(loaded.circuit)
    try:
        best = LapSolver(Vehicle.of(loaded.car), grid).fastest(energy_kwh and energy_kwh * J_PER_KWH)
    except BudgetError as error:
        raise InputError("--energy-kwh", str(error)) from None
    document = documents.lap(best, grid)
    terminal.show(json, document, lambda: views.lap(document, loaded.car.name, loaded.circuit))


def plan(
    race: RaceArgument = None,
    elapsed: Annotated[
        str, typer.Option(help="Race time gone, with the car at the line: 25m or 1500.")
    ] = "0",
    soc: Annotated[
        float | None, typer.Option(help="State of charge, from 0 to 1. As at the start if left out.")
    ] = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The optimal rest of the race, with a clear road."""
    from boxlap.output import documents, terminal, views
    from controller.messages import Observation
    from controller.planner.pacing import Pacer

    loaded = open_race(race, car, track, timing, duration)
    elapsed_s, pack = parsed("--elapsed", parse_duration_s, elapsed), loaded.pack
    if elapsed_s > loaded.duration_s:
        raise InputError(
            "--elapsed", f"{elapsed} is past the end of the race, {format_clock(loaded.duration_s)}"
        )
    if soc is not None and not 0 <= soc <= 1:
        raise InputError("--soc", f"must be from 0 to 1, not {soc:g}")
    energy_j = loaded.start_j(pack) if soc is None else soc * pack.capacity_j
    if energy_j > pack.max_j:
        terminal.warn(f"--soc {soc:g} is above the battery's max_soc, so the plan starts from max_soc")
    setup = loaded.setup
    seen = Observation(elapsed_s, 1, 0, setup.rolling_start_mps, energy_j)
    best = Pacer(setup).new_lap(seen).plan
    terminal.show(json, documents.plan(best), lambda: views.plan(best))
