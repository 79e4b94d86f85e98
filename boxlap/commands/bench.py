"""The command that measures the solvers: `bench`."""

from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
)
from controller.errors import InputError


def bench(
    race: RaceArgument = None,
    times: Annotated[int, typer.Option(help="Give the peers this many times as many problems.")] = 1,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The solvers against their peers and budgets, on this computer."""
    from boxlap.bench import measure
    from boxlap.output import bench_views, terminal

    if times < 1:
        raise InputError("--times", f"must be at least 1, not {times}")
    loaded = open_race(race, car, track, timing, duration, columns=column)
    report = measure(loaded.scenario, times, terminal.step)
    terminal.show(json, bench_views.document(report), lambda: bench_views.text(report))
