"""How `run` and `hil` take a bundle."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from boxlap.commands.options import policy_named
from controller.errors import InputError

if TYPE_CHECKING:
    from boxlap.race import Race
    from controller.runtime.configuration import RuntimeConfig


def open_bundle(folder: Path, policy: str | None, links: Path | None = None) -> "RuntimeConfig":
    from controller.runtime.bundle.stored import load_config
    from controller.runtime.bundle.verify import verify

    verify(folder)
    return load_config(folder, policy, links)


def bundle_command(folder: Path | None, python: Path | None, race: "Race", policy: str) -> list[str]:
    """Starts the bundle's own controller, for a bench that runs `race`."""
    if folder is None:
        raise InputError("--python", "has no meaning without --bundle")
    executable = shutil.which(python or sys.executable)
    if executable is None:
        raise InputError("--python", f"{python} is not a program")
    bundled = open_bundle(folder, policy)
    if bundled.setup.as_published != race.file.as_published:
        raise InputError(
            folder, "the bundle is mismatched: give --as-published to both it and this race, or neither"
        )
    if bundled.fingerprint != race.runtime_config(policy_named(policy)).fingerprint:
        cause = "the bundle is mismatched: it is for another circuit, battery or duration than this race"
        raise InputError(folder, cause)
    # -E and -s, so that nothing comes from this computer's PYTHONPATH or user packages.
    return [executable, "-E", "-s", str(folder.resolve()), "--policy", policy]
