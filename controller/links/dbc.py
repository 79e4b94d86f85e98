"""Loads a team's DBC, and takes single signals out of its frames."""

import bisect
import logging
import re
from pathlib import Path
from typing import cast

from cantools.database import Database, Message, Signal

from controller.config.text import read_text
from controller.errors import InputError

LIMIT_MB = 20

_STATEMENT = re.compile(r"\s*[A-Z_]+_[A-Z]*\s+\S")

# cantools warns of every repeated name and id, which real files are full of.
logging.getLogger("cantools").addHandler(logging.NullHandler())


def load_dbc(path: Path) -> list[Message]:
    text = read_text(path, LIMIT_MB)
    loaded = _load(text)
    if isinstance(loaded, Database):
        if not loaded.messages:
            raise InputError(path, "defines no CAN messages")
        return loaded.messages
    lines = text.split("\n")
    if stated := re.search(r"at line (\d+), column (\d+)", loaded):
        number, cause = min(int(stated[1]), len(lines)), f"invalid syntax at column {stated[2]}"
    else:
        number, cause = _first_failing_line(lines, loaded), " ".join(loaded.split())[:200]
    quoted = lines[number - 1].strip()[:80]
    raise InputError(
        path, f"is not a DBC that can be loaded: {cause}; mend or remove {quoted!r}", f"line {number}"
    )


def _load(text: str) -> Database | str:
    """The database, or why there is none."""
    database = Database(strict=False)
    try:
        database.add_dbc_string(text)
    except Exception as error:  # cantools lets KeyError, ValueError and others out
        return f"{error} is not defined" if isinstance(error, KeyError) else str(error) or repr(error)
    return database


def _first_failing_line(lines: list[str], failure: str) -> int:
    """Only syntax errors come with a line. For the others, find the shortest start that fails alike."""
    starts = [index for index, line in enumerate(lines) if _STATEMENT.match(line)] or [0]

    def fails(end: int) -> bool:
        loaded = _load("\n".join(lines[:end]))
        return isinstance(loaded, str) and loaded.split("\n")[0] == failure.split("\n")[0]

    return starts[bisect.bisect_left(starts[1:], True, key=fails)] + 1


class Bits:
    """One signal, decoded alone: real messages have overlapping signals and wrong lengths."""

    def __init__(self, signal: Signal) -> None:
        first = signal.start if signal.byte_order == "little_endian" else signal.start ^ 7
        self.bytes = (first + signal.length + 7) // 8
        alone = Signal(
            "value",
            signal.start,
            signal.length,
            signal.byte_order,
            signal.is_signed,
            conversion=signal.conversion,
        )
        self._message = Message(0, "alone", self.bytes, [alone], strict=False)

    def raw(self, data: bytes) -> float:
        """`data` holds at least `bytes` bytes."""
        decoded = self._message.decode_simple(data[: self.bytes], decode_choices=False, scaling=False)
        return cast(float, decoded["value"])
