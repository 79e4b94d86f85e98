"""The command line."""

import io
import sys
from typing import Annotated

import typer

from boxlap.commands import bench, bundle, fitting, inputs, live, offline, racing, wall
from controller.errors import BoxlapError
from controller.startup import trim_imports

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

for command in (
    *(inputs.init, fitting.fit, offline.build, offline.lap, offline.plan),
    *(racing.simulate, racing.compare, inputs.timing, inputs.calibrate),
    *(live.run, wall.wall, live.hil, live.replay, bench.bench, bundle.bundle),
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"boxlap {version('boxlap')}")
        raise typer.Exit


@app.callback()
def _boxlap(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """The race strategist inside an electric endurance car."""


def main() -> None:
    trim_imports()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # names in users' files need not fit the terminal's encoding
    try:
        app(prog_name="boxlap")
    except BoxlapError as error:
        sys.exit(error.report())
