"""The supervisor's log: JSON Lines, only ever appended to. docs/supervisor.md gives its records."""

import contextlib
import json
import mmap
import os
import queue
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.links.events import Chunk, Event, Frame, Link

FORMAT = 1
_SYNC_S = 0.5
_BACKLOG = 20_000  # records; beyond this a slow disk loses them, and control goes on

Record = dict[str, Any]


class Journal:
    """Writes in a thread, so that neither a slow disk nor a full one holds up the caller."""

    def __init__(self, path: Path, **header: Any) -> None:
        self.path, self.lost, self.error = path, 0, ""
        self._queue: queue.Queue[Mapping[str, Any] | None] = queue.Queue(_BACKLOG)
        self._descriptor: int | None = None
        self._torn = True  # whatever is in the file may end in half a line
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._write_all, name="journal", daemon=True)
        self.write("start", format=FORMAT, **header)
        self._writer.start()

    def write(self, kind: str, **content: Any) -> None:
        try:
            self._queue.put_nowait({"kind": kind, **content})
        except queue.Full:
            self.lost += 1

    def write_events(self, events: list[Event]) -> None:
        self.write("inputs", events=[_event_record(event) for event in events])

    def close(self) -> None:
        self._closing.set()
        self._writer.join(10 * _SYNC_S)

    def _write_all(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_SYNC_S / 5)
            records = [self._queue.get_nowait() for _ in range(self._queue.qsize())]
            if records:
                self._append(
                    "".join(json.dumps(each, separators=(",", ":")) + "\n" for each in records), len(records)
                )
        if self._descriptor is not None:
            os.close(self._descriptor)

    def _append(self, text: str, records: int) -> None:
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self.path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o644)
                _sync_folder(self.path.parent)
                self._torn = os.fstat(self._descriptor).st_size > 0
            data, self._torn = (("\n" if self._torn else "") + text).encode(), True
            while data:
                data = data[os.write(self._descriptor, data) :]
            self._torn = False
            os.fdatasync(self._descriptor)
            self.error = ""
        except OSError as error:
            self.lost, self.error = self.lost + records, error.strerror or str(error)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _event_record(event: Event) -> list[Any]:
    if isinstance(event, Frame):
        return [event.time_s, event.id, event.extended, event.data.hex()]
    return [event.time_s, event.link, event.data.decode("latin-1")]


def events_in(path: Path) -> Iterator[Event]:
    for time_s, *rest in (event for record in read_journal(path, "inputs") for event in record["events"]):
        if len(rest) == 3:
            yield Frame(time_s, rest[0], rest[1], bytes.fromhex(rest[2]))
        else:
            yield Chunk(time_s, Link(rest[0]), rest[1].encode("latin-1"))


def read_journal(path: Path, *kinds: str) -> Iterator[Record]:
    """The records of some kinds, in constant memory. Lines that a power cut tore are passed over."""
    check_journal(path, must_exist=True)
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


def check_journal(path: Path, must_exist: bool = False) -> None:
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
    if header.get("format", FORMAT) != FORMAT:
        raise InputError(path, f"has format {header['format']}, and this Boxlap reads {FORMAT}")


def _start(kind: str) -> bytes:
    return f'{{"kind":"{kind}",'.encode()


def _parsed(line: bytes) -> Record | None:
    with contextlib.suppress(ValueError):
        record: Record = json.loads(line)
        return record
    return None


def decisions_in(path: Path) -> list[Record]:
    """Those that stood: a question is asked again after a restart or a change of flag."""
    latest: dict[tuple[int, int, bool], Record] = {}
    for record in read_journal(path, "order", "decision"):
        if record.pop("kind") == "order":
            latest.pop((record["lap"], record["mini_sector"], "charge_s" in record), None)
        else:
            latest[record["lap"], record["mini_sector"], record["interaction"] == "pit_exit"] = record
    return list(latest.values())
