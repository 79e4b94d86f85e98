"""The `bundle` command, and how other commands take a bundle."""

import platform
import re
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    DurationOption,
    JsonOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
    policy_named,
)
from controller.errors import InputError

if TYPE_CHECKING:
    from boxlap.race import Race
    from controller.supervisor.mission import Mission

LinksOption = Annotated[
    Path | None, typer.Option(help="A file with a [links] table, in place of the race's.")
]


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
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Write a folder with all that the car needs."""
    from boxlap.output import terminal
    from codegen.bundle.destination import check_destination
    from codegen.bundle.write import Target, write_bundle
    from codegen.platforms import CPU_FEATURES
    from controller.bundle.manifest import LINKS
    from controller.interactions.policy import DEFAULT, POLICIES

    if target is not None and target not in CPU_FEATURES:
        raise InputError("--target", f"{target!r} is not a target; choose from {', '.join(CPU_FEATURES)}")
    wanted = Target(target or platform.machine(), _wheels_for(wheels, python_version))
    check_destination(folder)
    mission = open_race(race, car, track, timing, duration).mission(POLICIES[DEFAULT], links)
    manifest = write_bundle(folder, mission, wanted, terminal.step)
    if mission.links.can.interface is None:
        terminal.warn(f"{folder / LINKS}: names no CAN adapter; set links.can.interface before a race")
    size = sum((folder / name).stat().st_size for name in manifest.files)
    document = {
        "folder": str(folder.resolve()),
        "target": manifest.machine,
        "files": len(manifest.files),
        "bytes": size,
        "wheels_for": wanted.wheels_for,
    }
    lines = [
        f"Wrote {folder} for {manifest.machine}: {len(manifest.files)} files, {size / 1e6:.1f} MB",
        "Copy it to the car, and follow its README.txt.",
    ]
    terminal.show(json, document, lambda: lines)


def open_bundle(folder: Path, policy: str, links: Path | None = None) -> "Mission":
    from controller.bundle.stored import load_mission
    from controller.bundle.verify import verify

    verify(folder)
    return load_mission(folder, policy_named(policy), links)


def bundle_command(folder: Path | None, python: Path | None, race: "Race", policy: str) -> list[str]:
    """Starts the bundle's own controller, for a bench that runs `race`."""
    if folder is None:
        raise InputError("--python", "has no meaning without --bundle")
    executable = shutil.which(python or sys.executable)
    if executable is None:
        raise InputError("--python", f"{python} is not a program")
    if open_bundle(folder, policy).fingerprint != race.mission(policy_named(policy)).fingerprint:
        cause = "the bundle is mismatched: it is for another circuit, battery or duration than this race"
        raise InputError(folder, cause)
    # -E and -s, so that nothing comes from this computer's PYTHONPATH or user packages.
    return [executable, "-E", "-s", str(folder.resolve()), "--policy", policy]


def _wheels_for(wheels: bool, python_version: str | None) -> str | None:
    if python_version is None:
        return f"{sys.version_info.major}.{sys.version_info.minor}" if wheels else None
    if not wheels:
        raise InputError("--python-version", "has no meaning without --wheels")
    if not re.fullmatch(r"3\.(1[1-9]|[2-9][0-9])", python_version):
        raise InputError("--python-version", f"must be like 3.11, and no older, not {python_version!r}")
    return python_version
