"""Appends records to the log."""

import json
import os
import queue
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from controller.links.events import Event, Frame
from controller.runtime.log.schema import FORMAT

_SYNC_S = 0.5
_BACKLOG = 20_000  # records; beyond this a slow disk loses them, and control goes on


class LogWriter:
    """Writes in a thread, so that neither a slow disk nor a full one holds up the caller."""

    def __init__(self, path: Path, **header: Any) -> None:
        self.path, self.lost, self.error = path, 0, ""
        self._queue: queue.Queue[Mapping[str, Any] | None] = queue.Queue(_BACKLOG)
        self._queued = self._handled = 0
        self._descriptor: int | None = None
        self._torn = True  # whatever is in the file may end in half a line
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._write_all, name="log", daemon=True)
        self.write("start", format=FORMAT, **header)
        self._writer.start()

    def write(self, kind: str, **content: Any) -> None:
        try:
            self._queue.put_nowait({"kind": kind, **content})
            self._queued += 1
        except queue.Full:
            self.lost += 1

    def write_events(self, events: list[Event]) -> None:
        self.write("inputs", events=[_event_record(event) for event in events])

    def receipt(self) -> Callable[[], bool]:
        """It tells whether all records so far are on the disk, or lost."""
        queued = self._queued
        return lambda: self._handled >= queued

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
                self._handled += len(records)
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
