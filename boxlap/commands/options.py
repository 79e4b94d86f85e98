"""The arguments that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError

if TYPE_CHECKING:
    from boxlap.race import Race
    from controller.tactics.policy import Policy

RaceArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[RACE]", help="A race file. Without it, the built-in Zandvoort hour."),
]
CarOption = Annotated[Path | None, typer.Option("--car", help="A car file, in place of the race's.")]
TrackOption = Annotated[
    Path | None, typer.Option("--track", help="A track: TOML, CSV, GeoJSON, GPX, KML, VBO or NMEA.")
]
TimingOption = Annotated[Path | None, typer.Option("--timing", help="The field to race: a file or a folder.")]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=TITLE", help="Which timing column holds what, as in car=Bib."),
]
DurationOption = Annotated[str | None, typer.Option("--duration", help="Race length: 1h, 2h40m or 3600.")]
PublishedOption = Annotated[
    bool, typer.Option("--as-published", help="The paper's method, with none of Boxlap's additions.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
LinksOption = Annotated[
    Path | None, typer.Option(help="A file with a [links] table, in place of the race's.")
]
PolicyOption = Annotated[
    str | None,
    typer.Option(
        "--policy", help="lookahead (the default), paper (the default as published) or always-overtake."
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", help="Draw the outcome of each attempt. Without it, take the likeliest."),
]


def open_race(
    path: Path | None,
    car: Path | None,
    track: Path | None,
    timing: Path | None,
    duration: str | None,
    as_published: bool = False,
    *,
    columns: list[str] | None = None,
) -> "Race":
    from boxlap.output import terminal
    from boxlap.race import Overrides, Race
    from controller.config.race import race_duration_s
    from controller.config.store import BUILTIN
    from hil.timing.mapping import split_options

    duration_s = None if duration is None else parsed("--duration", race_duration_s, duration)
    overrides = Overrides(
        car, track, timing, duration_s, as_published, timing_columns=split_options(columns or ())
    )
    race = Race(path or BUILTIN / "race.toml", overrides, terminal.step, terminal.warn)
    race.check_files()
    return race


def parsed(option: str, parse: Callable[[str], float], text: str) -> float:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(option, str(error)) from None


def policy_named(name: str) -> "Policy":
    from controller.tactics import policy

    return policy.policy_named(name)
