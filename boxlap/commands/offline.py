"""Commands that need no rivals: `build`, `lap` and `plan`."""

import math
from dataclasses import replace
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
    laps_done: Annotated[
        int | None, typer.Option(min=0, max=100_000, help="Laps completed, in a race by laps.")
    ] = None,
    stops_made: Annotated[int, typer.Option(min=0, max=100_000, help="Stops completed.")] = 0,
    stint: Annotated[
        str | None, typer.Option(help="Time since the last stop. The race time gone if there was none.")
    ] = None,
    closed_for: Annotated[str, typer.Option(help="How long race control keeps the pit lane closed.")] = "0",
    in_box: Annotated[
        str | None, typer.Option(help="The car is in its box, plugged in, and has stood for so long.")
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
    from controller.planner.orders import Footing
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
    rules = loaded.file.rules
    if rules.laps and laps_done is None and elapsed_s:
        raise InputError("--laps-done", "is needed with --elapsed in a race by laps")
    if rules.laps and (laps_done or 0) >= rules.laps:
        raise InputError("--laps-done", f"must be less than the race's {rules.laps} laps, not {laps_done}")
    if rules.max_stint_time and stops_made and stint is None and in_box is None:
        raise InputError("--stint", "is needed after a stop, since the rules limit the time of a stint")
    stint_s = elapsed_s if stint is None else _part_of_the_race_s("--stint", stint, elapsed_s)
    stood_s = None if in_box is None else _part_of_the_race_s("--in-box", in_box, elapsed_s)
    closed_s = min(parsed("--closed-for", parse_duration_s, closed_for), 2 * loaded.duration_s)

    setup, laps_done = loaded.setup, laps_done or 0
    footing = Footing(
        setup.duration_s,
        stops_made=stops_made,
        stint_began_s=elapsed_s - stint_s,
        opens_s=elapsed_s + closed_s if closed_s else None,
    )
    if stood_s is None:
        seen = Observation(elapsed_s, laps_done + 1, 0, setup.rolling_start_mps, energy_j)
        best = Pacer(setup).new_lap(seen, footing).plan
    else:
        state = footing.state(elapsed_s, laps_done, min(energy_j, pack.max_j), 0.0)
        best = Pacer(setup).solve(replace(state, stood_s=stood_s), footing)
    terminal.show(json, documents.plan(best, pack.capacity_j), lambda: views.plan(best, setup))


def _part_of_the_race_s(option: str, text: str, elapsed_s: float) -> float:
    seconds = parsed(option, parse_duration_s, text)
    if seconds > elapsed_s:
        raise InputError(option, f"{text} is longer than the race so far; give --elapsed")
    return seconds
