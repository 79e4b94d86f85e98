"""The command that writes the car's folder: `bundle`."""

import platform
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    LinksOption,
    PublishedOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
)
from controller.errors import InputError


def bundle(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or an earlier bundle.")],
    race: RaceArgument = None,
    target: Annotated[
        str | None, typer.Option(help="The car's processor: aarch64 or x86_64. Without it, this computer's.")
    ] = None,
    wheels: Annotated[
        bool, typer.Option("--wheels", help="Include the requirements, for a car with no network.")
    ] = False,
    python_version: Annotated[
        str | None, typer.Option(help="The car's Python, for --wheels. Without it, this one's.")
    ] = None,
    links: LinksOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Write a folder with all that the car needs."""
    from boxlap.output import documents, terminal
    from codegen.bundle.destination import check_destination
    from codegen.bundle.write import Target, write_bundle
    from codegen.platforms import CPU_FEATURES
    from controller.config.published import AS_PUBLISHED
    from controller.runtime.bundle.manifest import LINKS
    from controller.tactics.policy import POLICIES

    if target is not None and target not in CPU_FEATURES:
        raise InputError("--target", f"{target!r} is not a target; choose from {', '.join(CPU_FEATURES)}")
    wanted = Target(target or platform.machine(), _wheels_for(wheels, python_version))
    check_destination(folder)
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    config = loaded.runtime_config(POLICIES[loaded.policy_name()], links)
    manifest = write_bundle(folder, config, wanted, terminal.step)
    if config.links.can.interface is None:
        terminal.warn(f"{folder / LINKS}: names no CAN adapter; set links.can.interface before a race")
    size = sum((folder / name).stat().st_size for name in manifest.files)
    document = {
        "folder": str(folder.resolve()),
        "target": manifest.machine,
        "files": len(manifest.files),
        "bytes": size,
        "wheels_for": wanted.wheels_for,
        **documents.mode(config.setup),
    }
    lines = [
        f"Wrote {folder} for {manifest.machine}: {len(manifest.files)} files, {size / 1e6:.1f} MB",
        *([AS_PUBLISHED] if config.setup.as_published else []),
        "Copy it to the car, and follow its README.txt.",
    ]
    terminal.show(json, document, lambda: lines)


def _wheels_for(wheels: bool, python_version: str | None) -> str | None:
    if python_version is None:
        return f"{sys.version_info.major}.{sys.version_info.minor}" if wheels else None
    if not wheels:
        raise InputError("--python-version", "has no meaning without --wheels")
    if not re.fullmatch(r"3\.(1[1-9]|[2-9][0-9])", python_version):
        raise InputError("--python-version", f"must be like 3.11, and no older, not {python_version!r}")
    return python_version
