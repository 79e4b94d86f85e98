"""The bytes and lines of a log file, streamed. A log may be gzipped, cut off or partly noise."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

MAX_LINE = 4096
READ_ERRORS = (OSError, EOFError, zlib.error, UnicodeError)

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(slots=True)
class LogNotes:
    """What reading has met so far."""

    events: int = 0
    skipped: int = 0  # damaged lines or blocks
    no_data: int = 0  # error and remote frames
    retimed: int = 0  # events whose time jumped away from their neighbours'
    warnings: list[str] = field(default_factory=list)

    def damaged(self, cause: str = "") -> None:
        self.skipped += 1
        self.warnings += [cause] if cause else []


def open_binary(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(BinaryIO, gzip.open(path)) if zipped else path.open("rb")


def lines(path: Path, notes: LogNotes) -> Iterator[str]:
    """Lines that are not blank, without their ends. An endless one comes in pieces."""
    try:
        with open_binary(path) as file:
            head = file.read(512)
            file.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
            with io.TextIOWrapper(file, _encoding(head), errors="replace") as text:
                while line := text.readline(MAX_LINE):
                    if not line.isspace():
                        yield line.rstrip("\n")
    except READ_ERRORS as error:
        notes.damaged(f"the rest of the file cannot be read ({error})")


def _encoding(head: bytes) -> str:
    """All that matters in a log is ASCII, and Latin-1 passes any other byte through."""
    for mark, name in _WIDE_MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "latin-1"
