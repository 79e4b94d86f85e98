"""The folder that a bundle goes into. It appears whole or not at all, and nothing of the user's is lost."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.errors import InputError
from controller.runtime.bundle.manifest import MANIFEST, Manifest, files_in, sha256


def check_destination(folder: Path) -> None:
    """It must be new, empty, or a bundle just as it was written."""
    try:
        if Path.cwd().is_relative_to(folder.resolve()):
            raise InputError(folder, "is or holds the current folder; name a new one")
        if folder.exists() and not folder.is_dir():
            raise InputError(folder, "is a file; name a new folder")
        if folder.exists() and any(folder.iterdir()):
            _check_is_untouched_bundle(folder)
    except OSError as error:
        raise InputError(folder, f"cannot be read ({error.strerror})") from None


@contextmanager
def drafted(folder: Path) -> Iterator[Path]:
    """Gives an empty folder, which takes the place of `folder` if all goes well."""
    place = folder.resolve()
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".boxlap-draft-", dir=place.parent) as scratch:
            draft, old = Path(scratch) / "new", Path(scratch) / "old"
            draft.mkdir()
            yield draft
            check_destination(folder)
            if place.exists():
                place.rename(old)
            try:
                draft.rename(place)
            finally:
                if old.exists() and not place.exists():
                    old.rename(place)
    except OSError as error:
        raise InputError(folder, f"cannot be written ({error.strerror})") from None


def _check_is_untouched_bundle(folder: Path) -> None:
    try:
        written = Manifest.read(folder).files
    except InputError:
        raise InputError(folder, "holds something other than a bundle; name a new or empty folder") from None
    for name in files_in(folder):
        if name != MANIFEST and (name not in written or sha256(folder / name) != written[name]):
            cause = f"holds a bundle whose {name} was added or changed, and would be lost; name a new folder"
            raise InputError(folder, cause)
