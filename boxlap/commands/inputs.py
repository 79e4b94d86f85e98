"""Commands that make and inspect input files: `init`, `timing` and `calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    RaceArgument,
    TrackOption,
    open_race,
)
from boxlap.series import SERIES, series_folder
from controller.errors import InputError

_STARTER_FILES = ("race.toml", "car.toml", "track.toml")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    series: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"A ready race: {', '.join(SERIES)}.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Write commented race, car and track files to edit."""
    from boxlap.output import terminal
    from controller.config.store import BUILTIN, make_folder, write_text

    source = BUILTIN if series is None else series_folder(series)
    make_folder(folder)
    paths = [folder / name for name in _STARTER_FILES]
    for path in paths:
        if path.exists():
            raise InputError(path, "exists already, so nothing was written; choose another folder")
    for path in paths:
        write_text(path, (source / path.name).read_text(encoding="utf-8"))
    advice = f"Wrote {', '.join(_STARTER_FILES)} in {folder}. Edit them, then run: boxlap simulate {paths[0]}"
    terminal.show(json, {"files": [str(path) for path in paths]}, lambda: [advice])


def timing(
    file: Annotated[
        Path, typer.Argument(help="CSV or xlsx, a folder of them, or a race file that names one.")
    ],
    column: ColumnOption = None,
    json: JsonOption = False,
) -> None:
    """What a timing file holds."""
    from boxlap.output import input_views, terminal
    from hil.timing.load import load_timing
    from hil.timing.mapping import mapped_columns, split_options
    from hil.timing.summary import summarise

    given = split_options(column or ())
    mapped = mapped_columns(dict(given), "--column")
    if file.suffix.lower() == ".toml":
        from boxlap.race import Overrides, Race

        race = Race(file, Overrides(timing_columns=given))
        if race.timing_path is None:
            raise InputError(file, "is missing, so there is no timing file to show", "timing")
        file, mapped = race.timing_path, race.timing_columns(race.timing_path)
    summary = summarise(load_timing(file, mapped))
    terminal.show(json, asdict(summary), lambda: input_views.timing(summary))


def calibrate(
    race: RaceArgument = None,
    timing: Annotated[
        list[Path] | None, typer.Option(help="An earlier race on this track. Repeat it for more than one.")
    ] = None,
    column: ColumnOption = None,
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("calibration.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
    car: CarOption = None,
    track: TrackOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Mini-sectors and overtaking odds from earlier races."""
    from boxlap.output import documents, input_views, terminal
    from hil.calibration import calibrate as calibration
    from hil.calibration.store import write_calibration

    loaded = open_race(race, car, track, None, duration, columns=column)
    paths = timing or ([loaded.timing_path] if loaded.timing_path else [])
    if not paths:
        raise InputError("--timing", "give at least one earlier race to learn from")
    if out.exists() and not force:
        raise InputError(out, "exists already; give --force to replace it, or another --out")
    timings = [loaded.read_timing(path) for path in paths]
    found = calibration.calibrate(loaded.plain_circuit, timings, loaded.file.racecraft.min_gap_s)
    write_calibration(found, out)
    terminal.show(json, documents.calibration(found, out), lambda: input_views.calibration(found, out))
