"""Writing files, so that an interrupted write loses nothing."""

import os
from pathlib import Path

from controller.errors import InputError

BUILTIN = Path(__file__).resolve().parents[1] / "builtin"


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(path, f"cannot be made as a folder ({error.strerror})") from None


def write_text(path: Path, text: str) -> None:
    """Replaces the file whole, or leaves it as it was."""
    draft = path.parent / f".{path.name}.{os.getpid()}.draft"
    try:
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(path, f"cannot be written ({error.strerror})") from None
