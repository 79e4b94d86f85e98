"""Errors that a user can act on. The command line prints them without a traceback."""

import sys
from pathlib import Path


class BoxlapError(Exception):
    """Something outside Boxlap stops the job; the message says what to do."""

    def report(self) -> int:
        """Prints it, and gives the exit status."""
        print(f"error: {self}", file=sys.stderr, flush=True)
        return 2 if isinstance(self, InputError) else 1


class InputError(BoxlapError):
    """A file or an argument is wrong. The message names the source, the place and the cause."""

    def __init__(self, source: Path | str, cause: str, place: str = "") -> None:
        super().__init__(": ".join(part for part in (str(source), place, cause) if part))
        self._parts = source, cause, place

    def __reduce__(self) -> tuple[type, tuple[Path | str, str, str]]:
        """So that one raised in a study's worker reaches the user."""
        return InputError, self._parts
