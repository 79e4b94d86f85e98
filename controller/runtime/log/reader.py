"""Reads a log of any format. A supervisor appends to an older log, so one file can hold several."""

import contextlib
import gzip
import json
import math
import mmap
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from controller.errors import InputError
from controller.links.events import Chunk, Event, Frame, Link
from controller.runtime.log.schema import FORMAT

MAX_RECORD_BYTES = 16_000_000  # a longer line counts as damaged

_GZIP = b"\x1f\x8b"
_READ_ERRORS = (OSError, EOFError, zlib.error)

Record = dict[str, Any]


def events_in(path: Path, on_damage: Callable[[str], None] = lambda cause: None) -> Iterator[Event]:
    for record in read_records(path, "inputs", on_damage=on_damage):
        try:
            yield from [_event(*each) for each in record["events"]]
        except (AttributeError, KeyError, TypeError, ValueError):
            on_damage("")


def _event(time_s: float, *rest: Any) -> Event:
    if not math.isfinite(time_s):
        raise ValueError
    if len(rest) == 3:
        return Frame(time_s, int(rest[0]), bool(rest[1]), bytes.fromhex(rest[2]))
    link, text = rest
    return Chunk(time_s, Link(link), text.encode("latin-1"))


def read_records(
    path: Path, *kinds: str, on_damage: Callable[[str], None] = lambda cause: None
) -> Iterator[Record]:
    """The records of some kinds, in constant memory, from a log that may be gzipped.

    Lines that a power cut tore are passed over. `on_damage` hears of each, and why reading ended early.
    """
    check_log(path, to_read=True)
    starts = tuple(_start(kind) for kind in kinds)
    with _opened(path) as file:
        try:
            while line := file.readline(MAX_RECORD_BYTES):
                if not line.startswith(starts):
                    continue
                if record := _parsed(line):
                    yield record
                else:
                    on_damage("")
        except _READ_ERRORS as error:
            on_damage(f"the rest of the file cannot be read ({error})")


def _opened(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        zipped = file.read(2) == _GZIP
    return cast(BinaryIO, gzip.open(path)) if zipped else path.open("rb")


def last_record(path: Path, kind: str, from_byte: int = 0) -> Record | None:
    return next(last_records(path, kind, from_byte), None)


def last_records(path: Path, kind: str, from_byte: int = 0) -> Iterator[Record]:
    """The latest first. Searches from the end, so that a long log opens as quickly as a short one."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = len(content)
        while (start := content.rfind(_start(kind), from_byte, end)) >= 0:
            content.seek(start)
            if record := _parsed(content.readline()):
                yield record
            end = start


def check_log(path: Path, to_read: bool = False) -> None:
    """Refuses a file that is something else, or that a newer Boxlap wrote."""
    if path.is_dir() or not path.parent.is_dir() or (to_read and not path.exists()):
        raise InputError(path, "is a folder" if path.is_dir() else "no such file or folder")
    if not path.is_file():
        return
    try:
        with _opened(path) if to_read else path.open("rb") as file:
            first = file.readline(4096).strip(b"\0\r\n")
    except _READ_ERRORS as error:
        raise InputError(path, f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
    if first.startswith(_GZIP):
        raise InputError(path, "is gzipped; unpack it, or give another log to write to")
    if not (first.startswith(b'{"kind":') or b'{"kind":'.startswith(first)):
        raise InputError(path, "is not a Boxlap log")
    header = _parsed(first) or {}
    if header.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise InputError(path, f"has format {header['format']}, and this Boxlap reads 1 to {FORMAT}")


def _start(kind: str) -> bytes:
    return f'{{"kind":"{kind}",'.encode()


def _parsed(line: bytes) -> Record | None:
    with contextlib.suppress(ValueError, RecursionError):
        record: Record = json.loads(line)
        return record
    return None


def decisions_in(path: Path) -> list[Record]:
    """Those that stood: a request is asked again after a restart or a change of flag."""
    latest: dict[tuple[int, int, bool], Record] = {}
    for record in read_records(path, "order", "decision"):
        if record.pop("kind") == "order":
            latest.pop((record["lap"], record["mini_sector"], "charge_s" in record), None)
        else:
            latest[record["lap"], record["mini_sector"], record["interaction"] == "pit_exit"] = record
    return list(latest.values())
