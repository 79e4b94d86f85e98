"""Opens a log of any kind as a stream of raw events."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import StrEnum
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Self

from controller.errors import InputError
from controller.links.events import Event, Link
from controller.runtime.log.reader import events_in
from hil.logs.can_binary import read_blf, read_mf4
from hil.logs.can_csv import header_of, read_csv
from hil.logs.can_text import ASC_BASE, CANDUMP, read_asc, read_candump, read_trc
from hil.logs.source import READ_ERRORS, LogNotes, lines, open_binary
from hil.logs.streams import read_nmea, read_rmonitor, read_stamped, stamp_of

SNIFF_LINES = 200
JUMP_S = 5.0  # loggers write a little out of order; a step back by more is a fault of the clock


class Kind(StrEnum):
    CANDUMP = "candump"
    ASC = "asc"
    BLF = "blf"
    TRC = "trc"
    CSV = "csv"
    MF4 = "mf4"
    NMEA = "nmea"
    RMONITOR = "rmonitor"
    ORDERS = "orders"
    SUPERVISOR = "supervisor log"


_READERS: dict[Kind, Callable[[Path, LogNotes], Iterator[Event]]] = {
    Kind.CANDUMP: read_candump,
    Kind.ASC: read_asc,
    Kind.BLF: read_blf,
    Kind.TRC: read_trc,
    Kind.CSV: read_csv,
    Kind.MF4: read_mf4,
    Kind.NMEA: read_nmea,
    Kind.RMONITOR: read_rmonitor,
    Kind.SUPERVISOR: lambda path, notes: events_in(path, notes.damaged),
}
_MAGIC = {b"LOGG": Kind.BLF, b"MDF ": Kind.MF4, b"UnFi": Kind.MF4}
_LINES = {
    Kind.CANDUMP: CANDUMP,
    Kind.ASC: re.compile(rf"{ASC_BASE.pattern}|\s*\d+\.\d+\s+(CANFD|\d+\s+\w+\s+[RT]x)\s", re.IGNORECASE),
    Kind.TRC: re.compile(r";\$FILEVERSION|\s*\d+\)\s+\d"),
    Kind.NMEA: re.compile(r".*\$[A-Z]{5},.*\*[0-9A-Fa-f]{2}"),
    Kind.RMONITOR: re.compile(r'.*\$([A-L]|COMP)"?,'),
}
_STAMPED = {Link.GPS: Kind.NMEA, Link.TIMING: Kind.RMONITOR, Link.ORDERS: Kind.ORDERS}
_SUFFIXES = {".asc": Kind.ASC, ".trc": Kind.TRC, ".nmea": Kind.NMEA, ".candump": Kind.CANDUMP}
_UNTIMED_CANDUMP = re.compile(r"\s*\w+\s+[0-9A-F]{3,8}\s+\[\d+\]")


class Log:
    """An iterator of events whose times never fall. They are on the log's own clock."""

    def __init__(self, path: Path, kind: Kind, stamped: bool) -> None:
        self.path, self.kind = path, kind
        self.stamped = stamped  # a serial log that Boxlap wrote, with times of arrival
        self.notes = LogNotes()
        events = _steady((read_stamped if stamped else _READERS[kind])(path, self.notes), self.notes)
        first = next(events, None)
        self.start_s = None if first is None else first.time_s
        self._events = events if first is None else chain([first], events)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        event = next(self._events)
        self.notes.events += 1
        return event


def open_log(path: Path) -> Log:
    """The content tells the kind, and the suffix only where the content does not."""
    try:
        with open_binary(path) as file:
            magic = file.read(4)
    except READ_ERRORS as error:
        raise InputError(path, f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
    log = Log(path, *((_MAGIC[magic], False) if magic in _MAGIC else _text_kind(path)))
    if log.start_s is None and log.kind in (Kind.NMEA, Kind.RMONITOR) and not log.stamped:
        raise InputError(
            path, f"has no {'sentence' if log.kind is Kind.NMEA else '$F record'} that gives a time"
        )
    if log.start_s is None and log.notes.skipped and not log.notes.no_data:
        raise InputError(
            path, "; ".join([f"has no frame that can be read as {log.kind}", *log.notes.warnings])
        )
    return log


def _text_kind(path: Path) -> tuple[Kind, bool]:
    head = list(islice(lines(path, LogNotes()), SNIFF_LINES))
    if not head:
        raise InputError(path, "is empty")
    if head[0].startswith('{"kind":'):
        return Kind.SUPERVISOR, False
    if stamp := stamp_of(head[0].encode("latin-1", "replace")):
        return _STAMPED[stamp[0]], True
    votes = Counter(kind for line in head for kind, pattern in _LINES.items() if pattern.match(line))
    if votes:
        return votes.most_common(1)[0][0], False
    if any(header_of(line) for line in head):
        return Kind.CSV, False
    if kind := _SUFFIXES.get(Path(path.name.lower().removesuffix(".gz")).suffix):
        return kind, False
    if any(_UNTIMED_CANDUMP.match(line) for line in head):
        raise InputError(path, "is candump output without times; record it with candump -L")
    raise InputError(
        path,
        "is not a log that Boxlap reads: candump, ASC, BLF, TRC, MF4, NMEA, RMonitor, "
        "or CSV with columns for the time, id and data of raw frames",
    )


def _steady(events: Iterator[Event], notes: LogNotes) -> Iterator[Event]:
    """One wild time takes that of the event before. After a clock is set back, time runs on from there."""
    last_s, shift_s = None, 0.0
    for event, following in pairwise(chain(events, [None])):
        assert event is not None
        time_s = event.time_s + shift_s
        if last_s is not None and abs(time_s - last_s) > JUMP_S:
            next_s = None if following is None else following.time_s + shift_s
            if next_s is not None and last_s - JUMP_S <= next_s and not last_s < time_s <= next_s + JUMP_S:
                time_s = last_s
                notes.retimed += 1
            elif time_s < last_s:
                shift_s += last_s - time_s
                notes.retimed += 1
        last_s = time_s if last_s is None else max(time_s, last_s)
        yield event if last_s == event.time_s else replace(event, time_s=last_s)
