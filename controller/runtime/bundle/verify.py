"""Refuses a bundle that cannot be trusted to run here.

It needs only the standard library, so that it can run before anything that it checks is imported.
"""

import ctypes
import platform
import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from controller.runtime.bundle.manifest import (
    LIBRARY,
    LINKS,
    REQUIREMENTS,
    WHEELS,
    BundleError,
    Flaw,
    Manifest,
    files_in,
    sha256,
)

PACKAGES = Path(__file__).resolve().parents[3]
_CODE = ("controller", "lib")  # a stray file in these could be loaded


@dataclass(frozen=True)
class Processor:
    machine: str
    features: frozenset[str] | None  # None where the system does not say

    @classmethod
    def here(cls, cpuinfo: Path = Path("/proc/cpuinfo")) -> "Processor":
        try:
            listed = re.search(r"^(?:flags|Features)\s*:(.*)", cpuinfo.read_text(), re.MULTILINE)
        except OSError:
            listed = None
        # Some ARM systems run 32-bit programs on a 64-bit kernel.
        machine = platform.machine() + ("" if sys.maxsize > 2**32 else " with a 32-bit Python")
        return cls(machine, frozenset(listed[1].split()) if listed else None)


def verify(folder: Path, processor: Processor | None = None, wheels: bool = False) -> Manifest:
    """The wheels are large and no race reads them, so they are checked only on request."""
    manifest = Manifest.read(folder)
    _check_processor(folder, manifest, processor or Processor.here())
    _check_files(folder, manifest, wheels)
    _check_controller(folder, manifest)
    if missing := [name for name in manifest.modules if find_spec(name) is None]:
        cause = f"{sys.executable} lacks {', '.join(missing)}; install {folder / REQUIREMENTS} with pip"
        raise BundleError(folder, Flaw.MISMATCHED, cause)
    try:
        ctypes.CDLL(str(folder.resolve() / LIBRARY))
    except OSError as error:
        raise BundleError(folder, Flaw.MISMATCHED, f"this system cannot load its solvers ({error})") from None
    return manifest


def _check_processor(folder: Path, manifest: Manifest, processor: Processor) -> None:
    if processor.machine != manifest.machine:
        cause = f"it is for {manifest.machine}, and this is {processor.machine}; see `boxlap bundle --target`"
        raise BundleError(folder, Flaw.OTHER_PROCESSOR, cause)
    if processor.features is not None and (lacking := set(manifest.cpu_features) - processor.features):
        cause = f"its solvers need {' and '.join(sorted(lacking)).upper()}, which this one lacks"
        raise BundleError(folder, Flaw.OTHER_PROCESSOR, cause)


def _check_files(folder: Path, manifest: Manifest, wheels: bool) -> None:
    for name, expected in manifest.files.items():
        is_wheel = name.startswith(f"{WHEELS}/")
        if name == LINKS or (is_wheel and not (wheels and (folder / WHEELS).exists())):
            continue
        try:
            cause = None if sha256(folder / name) == expected else "has changed"
        except FileNotFoundError:
            cause = "is missing"
        except OSError as error:
            cause = f"cannot be read ({error.strerror})"
        if cause:
            raise BundleError(folder, Flaw.CORRUPT, f"{name} {cause}; copy the bundle again")
    for name in (name for part in _CODE for name in files_in(folder, part)):
        if name not in manifest.files:
            cause = f"{name} is not one of its files; copy the bundle into an empty folder"
            raise BundleError(folder, Flaw.MISMATCHED, cause)


def _check_controller(folder: Path, manifest: Manifest) -> None:
    """The bindings mirror the library's structures, so only the code that was bundled may call it."""
    if folder.resolve() == PACKAGES:
        return
    for name, expected in manifest.files.items():
        ours = PACKAGES / name
        if name.startswith("controller/") and not (ours.is_file() and sha256(ours) == expected):
            cause = (
                f"its {name}, from Boxlap {manifest.boxlap}, differs from this Boxlap's; "
                f"bundle again, or run its own controller with `python {folder}`"
            )
            raise BundleError(folder, Flaw.MISMATCHED, cause)
