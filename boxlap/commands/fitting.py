"""The command `fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boxlap.commands.options import JsonOption
from controller.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from codegen.fitting.outing import Outing
    from controller.config.car import Car


def fit(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Logger CSV, VBO, NMEA, CAN or supervisor logs.")
    ],
    car: Annotated[Path | None, typer.Option(help="The car to start from, or to check.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the car, track and race files, and the report.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Fit nothing: hold --car against the logs.")] = False,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT=NAME", help='Which channel holds what, as in "speed=vCar[km/h]".'),
    ] = None,
    dbc: Annotated[Path | None, typer.Option(help="The team's DBC, for CAN logs.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the files in --out.")] = False,
    json: JsonOption = False,
) -> None:
    """A car, its driver, a track and a race from the car's own logs."""
    if check and car is None:
        raise InputError("--check", "needs the car to check: give --car")
    if not check and out is None:
        raise InputError("--out", "is missing: give a folder for the fitted files")
    from boxlap.logged import open_outings
    from boxlap.output import fit_report, terminal
    from codegen.fitting import files
    from codegen.telemetry.channels import parse_mapping
    from controller.config.car import Car
    from controller.config.schema import load_toml

    if out:
        _refuse_to_replace(out, [*(() if check else files.NAMES), *fit_report.NAMES], logs, force)
    mapped, given = parse_mapping(channel or ()), load_toml(car, Car) if car else None
    terminal.step("Reading the logs")
    outings = open_outings(logs, dbc, mapped)
    for run in (each.run for each in outings):
        for warning in run.warnings:
            terminal.warn(f"{run.source}: {warning}")
    if check and given:
        _check(outings, given, out, json)
    elif out:
        _fit(outings, given, out, json)


def _refuse_to_replace(out: Path, names: "Sequence[str]", logs: "Sequence[Path]", force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(out, "is a file, and --out takes a folder")
    for path in (out / name for name in names):
        if path.exists() and any(log.exists() and path.samefile(log) for log in logs):
            raise InputError(path, "is one of the logs, and would be replaced; choose another --out")
        if path.exists() and not force:
            raise InputError(path, "exists already, so nothing was written; give --force, or another --out")


def _check(outings: "Sequence[Outing]", car: "Car", out: Path | None, json: bool) -> None:
    from boxlap.output import fit_report, fit_views, terminal
    from codegen.fitting.check import check

    checked = check(car, outings)
    for warning in fit_views.unchecked(checked, car):
        terminal.warn(warning)
    document = fit_views.check_document(checked)
    if out:
        document["report"] = str(fit_report.write(out, car.name, document, checked, None))
    terminal.show(json, document, lambda: fit_views.text(document))


def _fit(outings: "Sequence[Outing]", given: "Car | None", out: Path, json: bool) -> None:
    from boxlap.output import fit_report, fit_views, terminal
    from codegen.fitting import files
    from codegen.fitting.check import check
    from codegen.fitting.fit import fit as fit_all
    from codegen.telemetry.sampling import STEP_S
    from controller.config.store import make_folder, write_text

    terminal.step("Fitting")
    warnings: list[str] = []
    fitted = fit_all(outings, given, warnings)
    car = fitted.physics.car
    checked = check(car, outings)
    for warning in (*warnings, *fit_views.doubts(fitted, checked)):
        terminal.warn(warning)
    # A file name that is not UTF-8 comes to Python with surrogates, which no file can hold.
    name = outings[0].run.source.stem.encode(errors="replace").decode()
    driven_s = STEP_S * sum(int((each.run.speed_mps > 1).sum()) for each in outings)
    texts = files.files(fitted, name, driven_s)
    make_folder(out)
    for file_name, text in texts.items():
        write_text(out / file_name, text)
    document = fit_views.fit_document(fitted, checked) | {"files": [str(out / each) for each in texts]}
    document["report"] = str(fit_report.write(out, name, document, checked, fitted))
    terminal.show(json, document, lambda: fit_views.text(document))
