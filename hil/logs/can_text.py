"""CAN logs with a frame on each line: candump, Vector ASC and PEAK TRC."""

import io
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from operator import gt
from pathlib import Path
from statistics import median

import can
from can.util import dlc2len

from controller.errors import InputError
from controller.links.events import MAX_EXTENDED_ID, MAX_STANDARD_ID, Frame
from hil.logs.source import LogNotes, lines

# python-can reads only the first of candump's two layouts, `123#1122` and `123  [2]  11 22`.
CANDUMP = re.compile(
    r"\s*\((?P<time>[-\d.: ]+)\)\s+\S+\s+(?:[RT]X \S \S\s+)?(?P<id>[0-9A-F]{3}|[0-9A-F]{8})"
    r"(?:#(?:(?P<remote>R\d?)|(?:#[0-9A-F])?(?P<packed>(?:[0-9A-F]{2})*))(?:_[0-9A-F])?(?: [RT])?"
    r"|\s+\[(?P<length>\d\d?)\](?P<spaced>(?: +[0-9A-F]{2}\b)*)"
    r"(?P<note>\s+(?:'.*'|remote request|ERRORFRAME))?)\s*",
    re.IGNORECASE | re.ASCII,
)
ASC_BASE = re.compile(r"\s*base\s+(hex|dec)(?:\s+timestamps\s+(relative))?", re.IGNORECASE)

_RELATIVE = re.compile(r"[0-9]{3}\.[0-9]+")
_SAMPLE_LINES, _FEW_LINES = 500, 9
_LONGEST_DELTA_S = 5.0
_TRC_VERSION = re.compile(r"\s*;\$FILEVERSION=\s*(\S*)")
_TRC_VERSIONS = ("1.0", "1.1", "1.2", "1.3", "2.0", "2.1")
_TRC_UP_TO_ID = re.compile(r"\s*(?:\S+\s+){5}")
_ASC_TIME = re.compile(r"\s*(\d+\.\d+)\s", re.ASCII)
_ASC_HEADER = re.compile(
    r"\s*(//|date\s|(no )?internal events|(begin|end) triggerblock|start of)", re.IGNORECASE
)
_ASC_END_OF_HEADER = "internal events logged\n"
_LIKE_A_FRAME = re.compile(r"\b[RT]x\s+d\b|\bDT\b|^\s*\d+\)?\s+\S+\s+(\d+\s+)?[RT]x\b")


def frame_of(message: can.Message, notes: LogNotes, time_s: float | None = None) -> Frame | None:
    """None, and counted, unless this is a whole data frame."""
    if message.is_error_frame or message.is_remote_frame:
        notes.no_data += 1
        return None
    time_s = message.timestamp if time_s is None else time_s
    # Readers differ on whether `dlc` is a length or its code, and classic CAN allows a code over 8.
    whole = len(message.data) in (message.dlc, dlc2len(message.dlc), min(message.dlc, 8))
    if not (whole and math.isfinite(time_s) and 0 <= message.arbitration_id <= MAX_EXTENDED_ID):
        notes.skipped += 1
        return None
    extended = bool(message.is_extended_id) or message.arbitration_id > MAX_STANDARD_ID
    return Frame(float(time_s), int(message.arbitration_id), extended, bytes(message.data))


def stated_time_s(text: str) -> float:
    """Seconds, or a date and time, which is taken as UTC unless it names its zone."""
    if ":" not in text:
        return float(text)
    moment = datetime.fromisoformat(text if "-" in text[:5] else f"1970-01-01 {text}")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def read_candump(path: Path, notes: LogNotes) -> Iterator[Frame]:
    stepped, total_s = _has_delta_times(path), 0.0
    if stepped:
        notes.warnings.append(
            "each time was read as the time since the frame before, as candump -td gives it"
        )
    for line in lines(path, notes):
        match = CANDUMP.fullmatch(line)
        if match is None:
            notes.skipped += not line.lstrip().startswith("#")
            continue
        try:
            time_s = stated_time_s(match["time"].strip())
        except ValueError:
            time_s = math.nan
        if stepped and math.isfinite(time_s):
            time_s = total_s = round(total_s + time_s, 6)
        frame_id, data = int(match["id"], 16), bytes.fromhex(match["packed"] or match["spaced"] or "")
        if match["remote"] or "remote" in (match["note"] or "") or frame_id > MAX_EXTENDED_ID:
            notes.no_data += 1
            continue
        extended = len(match["id"]) > 3
        whole = len(data) <= 64 and int(match["length"] or len(data)) == len(data)
        if whole and math.isfinite(time_s) and (extended or frame_id <= MAX_STANDARD_ID):
            yield Frame(time_s, frame_id, extended, data)
        else:
            notes.skipped += 1


def _has_delta_times(path: Path) -> bool:
    """`candump -td` and `-tz` look alike, but only the times of `-tz` keep growing."""
    matches = filter(None, map(CANDUMP.fullmatch, islice(lines(path, LogNotes()), _SAMPLE_LINES)))
    times_s = [float(each["time"]) for each in matches if _RELATIVE.fullmatch(each["time"])][1:]
    if len(times_s) < 2 or median(times_s) > _LONGEST_DELTA_S:
        return False
    falls, third = sum(map(gt, times_s, times_s[1:])), max(len(times_s) // 3, 1)
    grows = median(times_s[-third:]) > max(times_s[:third]) and falls < len(times_s) / 4
    if len(times_s) < _FEW_LINES:
        return falls > 0 or min(times_s) == max(times_s) > 0
    return not grows and max(times_s) > 0


def read_asc(path: Path, notes: LogNotes) -> Iterator[Frame]:
    reader, stepped, time_s = can.ASCReader(io.StringIO()), False, 0.0
    for line in lines(path, notes):
        if stamp := _ASC_TIME.match(line):
            # "timestamps relative" counts from the event before, which python-can overlooks.
            time_s = float(stamp[1]) + (time_s if stepped else 0.0)
            message = _message(reader, _ASC_END_OF_HEADER, line, notes)
            if message and (frame := frame_of(message, notes, time_s)):
                yield frame
        elif base := ASC_BASE.match(line):
            reader, stepped = can.ASCReader(io.StringIO(), base=base[1].lower()), bool(base[2])
        elif not _ASC_HEADER.match(line):
            notes.skipped += 1


def read_trc(path: Path, notes: LogNotes) -> Iterator[Frame]:
    reader, header, version = can.TRCReader(io.StringIO()), "", "1.0"
    for line in lines(path, notes):
        if stated := _TRC_VERSION.match(line):
            if (version := stated[1]) not in _TRC_VERSIONS:
                raise InputError(
                    path, f"has TRC version {version[:20]}, and Boxlap reads {', '.join(_TRC_VERSIONS)}"
                )
            line = f";$FILEVERSION={version.replace('1.2', '1.3')}"
        # python-can lacks version 1.2, which is 1.3 without the reserved column after the id.
        elif version == "1.2" and not line.lstrip().startswith(";") and (start := _TRC_UP_TO_ID.match(line)):
            line = f"{start[0]}- {line[start.end() :]}"
        if line.lstrip().startswith(";"):
            header = (header + line + "\n")[-4096:] if line.lstrip().startswith(";$") else header
        elif not line.lstrip()[0].isdigit():
            notes.skipped += 1
        else:
            message, header = _message(reader, header, line, notes), ""
            if message and (frame := frame_of(message, notes)):
                yield frame


def _message(
    reader: can.ASCReader | can.TRCReader, header: str, line: str, notes: LogNotes
) -> can.Message | None:
    """python-can's readers stop for good at a damaged line, so they get one line at a time."""
    reader.file = io.StringIO(header + line)
    try:
        message = next(iter(reader), None)
    except (ValueError, LookupError, OverflowError):
        notes.skipped += 1
        return None
    notes.skipped += message is None and bool(_LIKE_A_FRAME.search(line)) and "J1939TP" not in line
    return message
