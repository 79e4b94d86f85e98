"""Builds and maps, cached by a hash of what they came from."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from platformdirs import user_cache_path

from controller.errors import BoxlapError

CACHE_VARIABLE = "BOXLAP_CACHE"
PACKAGES = Path(__file__).resolve().parents[1]


def cache_root() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("boxlap")).resolve()


def digest(parts: Iterable[bytes]) -> str:
    combined = hashlib.sha256()
    for part in parts:
        combined.update(hashlib.sha256(part).digest())
    return combined.hexdigest()[:16]


def sources(*patterns: str) -> list[bytes]:
    """The content of Boxlap's own files, so that a change in the code renews what it made."""
    return [path.read_bytes() for pattern in patterns for path in sorted(PACKAGES.glob(pattern))]


def cached_folder(
    kind: str, key: str, make: Callable[[Path], None], progress: Callable[[str], None] = lambda step: None
) -> Path:
    """A folder that `make` fills once. It appears whole or not at all, also when two runs race."""
    folder = cache_root() / kind / key
    if folder.is_dir():
        return folder
    from filelock import FileLock, Timeout  # slow to import, and not needed once the folder is cached

    lock = FileLock(folder.with_suffix(".lock"))
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            progress(f"Waiting for another run to make the {kind}")
            held = lock.acquire()
        with held:
            if not folder.is_dir():
                _fill(folder, make)
    except OSError as error:
        raise BoxlapError(
            f"the cache in {cache_root()} cannot be written ({error}); set {CACHE_VARIABLE} to another folder"
        ) from None
    return folder


def _fill(folder: Path, make: Callable[[Path], None]) -> None:
    for abandoned in folder.parent.glob(f"{folder.name}.*.draft"):
        shutil.rmtree(abandoned, ignore_errors=True)
    # A new name each time, since the compiler of a run that was killed may still be writing to its draft.
    draft = folder.with_suffix(f".{os.urandom(4).hex()}.draft")
    draft.mkdir()
    make(draft)
    for path in filter(Path.is_file, draft.rglob("*")):
        with path.open("rb") as file:
            os.fsync(file)  # or a power cut could leave the folder with empty files
    draft.rename(folder)
