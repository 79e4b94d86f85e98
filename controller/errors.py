"""Errors that a user can act on. The command line prints them without a traceback."""

from pathlib import Path


class BoxlapError(Exception):
    """Something outside Boxlap stops the job; the message says what to do."""


class InputError(BoxlapError):
    """A file or an argument is wrong. The message names the source, the place and the cause."""

    def __init__(self, source: Path | str, cause: str, place: str = "") -> None:
        super().__init__(": ".join(part for part in (str(source), place, cause) if part))
