"""Logs of serial links. Damaged lines are passed on, for the parser to count as it would in the car."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, time
from itertools import islice
from pathlib import Path

from controller.links.events import Chunk, Link
from controller.links.nmea import DAY_S, NmeaParser, content_of
from hil.logs.source import LogNotes, lines

STAMP = "PBXLT"  # our own record: the link, and when the lines that follow arrived
CHUNK_BYTES = 16_384
DATE_WITHIN_LINES = 5000

_STAMP = re.compile(rf"{STAMP},(gps|timing|orders),(-?\d{{1,12}}\.\d+)".encode())
_NMEA_TIME = re.compile(
    rb"\$[A-Z]{2}(?:RMC|GGA|GNS|ZDA|GLL(?:,[^,$]*){4}),(\d\d)([0-5]\d)([0-5]\d(?:\.\d+)?),"
)
_RMONITOR_TIME = re.compile(rb'\$F"?,[^,]*,[^,]*,\s*"?([0-2]?\d):([0-5]\d):([0-5]\d)"?\s*,')


def stamp_of(line: bytes) -> tuple[Link, float] | None:
    content = content_of(line) if line.startswith(b"$P") else None
    match = _STAMP.fullmatch(content) if isinstance(content, bytes) else None
    return (Link(match[1].decode()), float(match[2])) if match else None


def read_stamped(path: Path, notes: LogNotes) -> Iterator[Chunk]:
    """A log that Boxlap wrote, with the times of arrival."""
    link, time_s, data = None, 0.0, b""
    for line in _byte_lines(path, notes):
        stamp = stamp_of(line)
        if link and data and (stamp or len(data) > CHUNK_BYTES):
            yield Chunk(time_s, link, data)
            data = b""
        if stamp:
            link, time_s = stamp
        elif link:
            data += line
    if link and data:
        yield Chunk(time_s, link, data)


def read_nmea(path: Path, notes: LogNotes) -> Iterator[Chunk]:
    """Times count from 1970 if the log has a date, and otherwise from midnight."""
    parser, near_s = NmeaParser(), None
    for line in islice(_byte_lines(path, LogNotes()), DATE_WITHIN_LINES):
        if dated := [(fix.date, fix.utc_s) for fix in parser.feed(line, 0.0) if fix.date]:
            near_s = datetime.combine(dated[0][0], time(), UTC).timestamp() + dated[0][1]
            break
    return _chunks(_byte_lines(path, notes), Link.GPS, _nmea_time_s, near_s)


def read_rmonitor(path: Path, notes: LogNotes) -> Iterator[Chunk]:
    """Timed by the time of day in `$F`, as the race clock stops and starts."""
    return _chunks(_byte_lines(path, notes), Link.TIMING, _rmonitor_time_s, None)


def _byte_lines(path: Path, notes: LogNotes) -> Iterator[bytes]:
    return (line.encode("latin-1", "replace") + b"\r\n" for line in lines(path, notes))


def _chunks(
    source: Iterable[bytes], link: Link, time_of_day_s: Callable[[bytes], float | None], near_s: float | None
) -> Iterator[Chunk]:
    """Each chunk runs from one change of time to the next. Lines before the first time get that time."""
    time_s, data = None, b""
    for line in source:
        stated_s = time_of_day_s(line)
        if stated_s is not None:
            near_s = stated_s if near_s is None else stated_s + DAY_S * round((near_s - stated_s) / DAY_S)
        moved = stated_s is not None and near_s != time_s
        if time_s is not None and (moved or len(data) > CHUNK_BYTES):
            yield Chunk(time_s, link, data)
            data = b""
        time_s = near_s if moved else time_s
        data = data[-64 * CHUNK_BYTES :] + line
    if time_s is not None and data:
        yield Chunk(time_s, link, data)


def _nmea_time_s(line: bytes) -> float | None:
    for match in _NMEA_TIME.finditer(line):
        if isinstance(content_of(line[match.start() :]), bytes):
            return _seconds(match)
    return None


def _rmonitor_time_s(line: bytes) -> float | None:
    match = _RMONITOR_TIME.search(line)
    return _seconds(match) if match else None


def _seconds(match: re.Match[bytes]) -> float:
    return math.fsum((3600 * int(match[1]), 60 * int(match[2]), float(match[3])))
