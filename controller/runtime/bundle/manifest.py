"""A bundle's layout, and the manifest that lists its files. It needs only the standard library."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from controller.errors import InputError

FORMAT = 2  # format 1 lacks heat, hills, the driver and `as_published`, which then keep their defaults
MANIFEST = "manifest.json"
LINKS = "links.toml"  # the one file that a team edits on the car
LIBRARY = "lib/libboxlap.so"
RACE = "data/race.json"
MAPS = "data/maps.npz"
REQUIREMENTS = "requirements.txt"
WHEELS = "wheels"


class Flaw(StrEnum):
    CORRUPT = "is corrupt"
    MISMATCHED = "is mismatched"
    OTHER_PROCESSOR = "was built for another processor"


class BundleError(InputError):
    def __init__(self, folder: Path, flaw: Flaw, cause: str) -> None:
        super().__init__(folder, f"the bundle {flaw}: {cause}")
        self.flaw = flaw


@dataclass(frozen=True)
class Manifest:
    boxlap: str  # the version that wrote it
    machine: str
    cpu_features: list[str]  # as /proc/cpuinfo names them
    modules: list[str]  # that the requirements provide
    files: dict[str, str]  # the SHA-256 of each, as it was written

    def text(self) -> str:
        content = asdict(self)
        return json.dumps({"format": FORMAT, **content, "sha256": _seal(content)}, indent=1) + "\n"

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            content = json.loads((folder / MANIFEST).read_bytes())
            if (found := content.pop("format")) not in range(1, FORMAT + 1):
                cause = f"it has format {found}, and this Boxlap reads up to {FORMAT}"
                raise BundleError(folder, Flaw.MISMATCHED, cause)
            if content.pop("sha256") == _seal(content):
                return cls(**content)
        except FileNotFoundError:
            raise InputError(folder, f"is not a bundle, or a corrupt one: {MANIFEST} is missing") from None
        except OSError as error:
            raise InputError(folder / MANIFEST, f"cannot be read ({error.strerror})") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise BundleError(folder, Flaw.CORRUPT, f"{MANIFEST} is damaged")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_in(folder: Path, part: str = "") -> Iterator[str]:
    """Names as the manifest has them. What Python compiles for itself does not count."""
    for path in sorted((folder / part).rglob("*")):
        name = path.relative_to(folder)
        if "__pycache__" not in name.parts and (path.is_symlink() or not path.is_dir()):
            yield name.as_posix()


def _seal(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
