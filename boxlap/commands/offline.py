"""Commands that need no rivals: `build`, `lap` and `plan`."""

import math
from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    PublishedOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
    parsed,
)
from controller.errors import InputError
from controller.units import J_PER_KWH, parse_duration_s


def build(
    race: RaceArgument = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Generate and compile the solvers, and fit the maps."""
    from boxlap.output import documents, offline_views, terminal

    setup = open_race(race, car, track, timing, duration, columns=column).setup
    terminal.show(json, documents.build(setup), lambda: offline_views.build(setup))


def lap(
    race: RaceArgument = None,
    energy_kwh: Annotated[
        float | None,
        typer.Option(help="The most that the lap may take from the battery, net of regeneration."),
    ] = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The fastest lap, flat out or on an energy budget."""
    from boxlap.output import documents, offline_views, terminal
    from codegen.vehicle.lap import BudgetError, LapSolver
    from controller.model.track.grid import Grid
    from controller.model.vehicle.parameters import Vehicle

    if energy_kwh is not None and not 0 < energy_kwh < math.inf:
        raise InputError("--energy-kwh", f"must be a number above zero, not {energy_kwh:g}")
    loaded = open_race(race, car, track, timing, duration, columns=column)
    grid = Grid.of(loaded.circuit)
    try:
        best = LapSolver(Vehicle.of(loaded.car), grid).fastest(energy_kwh and energy_kwh * J_PER_KWH)
    except BudgetError as error:
        raise InputError("--energy-kwh", str(error)) from None
    document = documents.lap(best, grid, loaded.circuit)
    terminal.show(json, document, lambda: offline_views.lap(document, loaded.car.name, loaded.circuit))


def plan(
    race: RaceArgument = None,
    elapsed: Annotated[
        str, typer.Option(help="Race time gone, with the car at the line: 25m or 1500.")
    ] = "0",
    soc: Annotated[
        float | None, typer.Option(help="State of charge, from 0 to 1. As at the start if left out.")
    ] = None,
    laps_done: Annotated[int | None, typer.Option(help="Laps completed, in a race by laps.")] = None,
    stops_made: Annotated[int, typer.Option(help="Stops completed.")] = 0,
    stint: Annotated[
        str | None, typer.Option(help="Time since the last stop. The race time gone if there was none.")
    ] = None,
    closed_for: Annotated[str, typer.Option(help="How long race control keeps the pit lane closed.")] = "0",
    in_box: Annotated[
        str | None, typer.Option(help="The car is in its box, plugged in, and has stood for so long.")
    ] = None,
    battery_c: Annotated[
        float | None, typer.Option(help="The battery's temperature in °C. As at the start if left out.")
    ] = None,
    motor_c: Annotated[float | None, typer.Option(help="The same for the motor.")] = None,
    driver: Annotated[
        str | None, typer.Option(help="Who is at the wheel. The first driver if left out.")
    ] = None,
    driven: Annotated[
        list[str] | None, typer.Option(help="A driver's time before this stint, as NAME=1h20m. Repeat it.")
    ] = None,
    tyre_laps: Annotated[int | None, typer.Option(help="Laps that these tyres have done.")] = None,
    tyre_changes: Annotated[int, typer.Option(help="Changes of tyres so far.")] = 0,
    used_kwh: Annotated[float, typer.Option(help="Energy used before this stint, for max_race_kwh.")] = 0.0,
    stint_kwh: Annotated[
        float, typer.Option(help="Energy used in this stint, for the limits on energy.")
    ] = 0.0,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The optimal rest of the race, with a clear road."""
    from boxlap.counted import Counted
    from boxlap.output import documents, offline_views, terminal
    from boxlap.planning import CarState, plan_from

    def seconds(option: str, text: str) -> float:
        return parsed(option, parse_duration_s, text)

    def driven_time(text: str) -> tuple[str, float]:
        name, equals, time = text.rpartition("=")
        if not equals:
            raise InputError("--driven", f"is a driver and a time, like 'Driver A=1h20m', not {text!r}")
        return name.strip(), seconds("--driven", time)

    state = CarState(
        elapsed_s=seconds("--elapsed", elapsed),
        soc=soc,
        laps_done=laps_done,
        stops_made=stops_made,
        stint_s=None if stint is None else seconds("--stint", stint),
        closed_for_s=seconds("--closed-for", closed_for),
        in_box_s=None if in_box is None else seconds("--in-box", in_box),
        battery_c=battery_c,
        motor_c=motor_c,
        counted=Counted(
            driver, dict(map(driven_time, driven or ())), tyre_laps, tyre_changes, used_kwh, stint_kwh
        ),
    )
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    best = plan_from(loaded, state, lambda field: "--" + field.removesuffix("_s").replace("_", "-"))
    document = documents.plan(best, loaded.setup) | documents.mode(loaded.setup)
    terminal.show(json, document, lambda: offline_views.plan(best, loaded.setup))
