"""Reads a log of any format. A supervisor appends to an older log, so one file can hold several."""

import contextlib
import json
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.links.events import Chunk, Event, Frame, Link
from controller.runtime.log.schema import FORMAT

Record = dict[str, Any]


def events_in(path: Path) -> Iterator[Event]:
    for time_s, *rest in (event for record in read_records(path, "inputs") for event in record["events"]):
        if len(rest) == 3:
            yield Frame(time_s, rest[0], rest[1], bytes.fromhex(rest[2]))
        else:
            yield Chunk(time_s, Link(rest[0]), rest[1].encode("latin-1"))


def read_records(path: Path, *kinds: str) -> Iterator[Record]:
    """The records of some kinds, in constant memory. Lines that a power cut tore are passed over."""
    check_log(path, must_exist=True)
    starts = tuple(_start(kind) for kind in kinds)
    with path.open("rb") as file:
        for line in file:
            if line.startswith(starts) and (record := _parsed(line)):
                yield record


def last_record(path: Path, kind: str, from_byte: int = 0) -> Record | None:
    """Searches from the end, so that a long log opens as quickly as a short one."""
    if not path.is_file() or not path.stat().st_size:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = len(content)
        while (start := content.rfind(_start(kind), from_byte, end)) >= 0:
            content.seek(start)
            if record := _parsed(content.readline()):
                return record
            end = start
    return None


def check_log(path: Path, must_exist: bool = False) -> None:
    """Refuses a file that is something else, or that a newer Boxlap wrote."""
    if path.is_dir() or not path.parent.is_dir() or (must_exist and not path.exists()):
        raise InputError(path, "is a folder" if path.is_dir() else "no such file or folder")
    if not path.is_file():
        return
    try:
        with path.open("rb") as file:
            first = file.readline(4096).strip(b"\0\n")
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None
    if not (first.startswith(b'{"kind":') or b'{"kind":'.startswith(first)):
        raise InputError(path, "is not a Boxlap log")
    header = _parsed(first) or {}
    if header.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise InputError(path, f"has format {header['format']}, and this Boxlap reads 1 to {FORMAT}")


def _start(kind: str) -> bytes:
    return f'{{"kind":"{kind}",'.encode()


def _parsed(line: bytes) -> Record | None:
    with contextlib.suppress(ValueError):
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
