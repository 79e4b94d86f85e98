"""CAN logs as CSV: python-can's, SavvyCAN's, CANedge's, and others with a time, an id and data."""

import base64
import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import sub
from pathlib import Path
from statistics import median

from can.util import dlc2len

from controller.errors import InputError
from controller.links.events import MAX_EXTENDED_ID, MAX_STANDARD_ID, Frame
from hil.logs.can_text import stated_time_s
from hil.logs.source import LogNotes, lines

SAMPLE_ROWS = 500

_NAMES = {
    "time": r"(?:abs|rel)?(?:t|time|timestamp|timeoffset|timestampepoch|datetime)"
    r"(?P<unit>s|secs?|seconds|[mun]s(?:ec)?|(?:milli|micro|nano)(?:s|seconds))?",
    "id": r"(?:can|arbitration|arb|frame|msg|message)?(?:id|identifier)(?P<unit>hex|dec)?",
    "extended": r"(?:is)?extended(?:id)?|ide|ext",
    "remote": r"(?:is)?remote(?:frame)?|rtr",
    "error": r"(?:is)?error(?:frame)?",
    "length": r"len|length|datalength",
    "dlc": r"dlc",
    "data": r"(?:data|databytes|payload|bytes)(?:hex)?",
    "byte": r"(?:d|b|data|byte|databyte)\d\d?",
}
_PYTHON_CAN = ["timestamp", "arbitration_id", "extended", "remote", "error", "dlc", "data"]
_SECONDS_PER = {"ms": 1e-3, "mil": 1e-3, "us": 1e-6, "mic": 1e-6, "n": 1e-9, "s": 1.0}  # by how a unit begins
_SINCE_1970_S = (9e8, 4e9)  # from 1998 to 2096
_SLOWEST_PERIOD_S = 2.0  # no bus is without a frame that repeats sooner
_ENOUGH_PERIODS = 3
_TRUE = ("1", "true", "yes", "x")


@dataclass(frozen=True)
class Header:
    separator: str
    columns: dict[str, int]
    bytes: tuple[int, ...]  # a column for each byte, where there is no single data column
    time_unit: str
    id_unit: str
    base64: bool


def header_of(line: str) -> Header | None:
    separator = max(",;\t|", key=line.count)
    cells = _cells(line, separator)
    columns: dict[str, int] = {}
    units, byte_columns = {}, []
    for index, cell in enumerate(cells):
        name = re.sub(r"[^a-z0-9]", "", cell.lower().replace("µ", "u"))
        for column, pattern in _NAMES.items():
            if (match := re.fullmatch(pattern, name)) and column == "byte":
                byte_columns.append(index)
            elif match and column not in columns:
                columns[column], units[column] = index, match.groupdict().get("unit") or ""
    if not ({"time", "id"} <= columns.keys() and ("data" in columns or byte_columns)):
        return None
    savvycan = cells[:3] == ["Time Stamp", "ID", "Extended"]
    python_can = [cell.lower() for cell in cells if cell] == _PYTHON_CAN
    hexadecimal = savvycan or cells[0] == "TimestampEpoch"
    return Header(
        separator,
        columns,
        tuple(byte_columns),
        "us" if savvycan else "s" if python_can else units["time"],
        "hex" if hexadecimal else units["id"],
        base64=python_can,
    )


def read_csv(path: Path, notes: LogNotes) -> Iterator[Frame]:
    header, rows = _rows(path, LogNotes())
    sample = list(islice(rows, SAMPLE_ROWS))
    id_base, unit_s = _id_base(header, sample, notes), _time_unit_s(path, header, sample, notes)
    for cells in _rows(path, notes)[1]:
        try:
            frame = _frame(cells, header, id_base, unit_s)
        except (ValueError, IndexError, OverflowError):
            notes.skipped += any(cells)
            continue
        if frame is None:
            notes.no_data += 1
        else:
            yield frame


def _rows(path: Path, notes: LogNotes) -> tuple[Header, Iterator[list[str]]]:
    rest = lines(path, notes)
    for line in rest:
        if header := header_of(line):
            return header, (_cells(each, header.separator) for each in rest)
    raise InputError(path, "has no header that names a time, an id and data")


def _cells(line: str, separator: str) -> list[str]:
    # A line at a time, so that a stray quote cannot swallow those that follow.
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _id_base(header: Header, sample: list[list[str]], notes: LogNotes) -> int:
    if header.id_unit:
        return 16 if header.id_unit == "hex" else 10
    ids = [cells[header.columns["id"]] for cells in sample if len(cells) > header.columns["id"]]
    digits = [each for each in ids if re.fullmatch(r"0|[1-9][0-9]*", each)]
    if len(digits) <= 0.98 * len(ids):
        return 16
    # In hexadecimal a standard id has three digits and an extended one eight.
    decimal = any(len(each) in (4, 9) for each in digits)
    base = "decimal" if decimal else "hexadecimal"
    notes.warnings.append(f"the ids were read as {base}; name the column id_hex or id_dec to say which")
    return 10 if decimal else 16


def _time_unit_s(path: Path, header: Header, sample: list[list[str]], notes: LogNotes) -> float:
    """Where the header names none, the unit is evident, or is assumed with a warning, or is asked for."""
    if header.time_unit:
        return next(unit_s for start, unit_s in _SECONDS_PER.items() if header.time_unit.startswith(start))
    by_id: dict[str, list[float]] = {}
    for cells in sample:
        with suppress(ValueError, IndexError):  # also for a time with colons, which needs no unit
            time = float(cells[header.columns["time"]].replace(",", "."))
            if math.isfinite(time):
                by_id.setdefault(cells[header.columns["id"]], []).append(time)
    times = [time for each in by_id.values() for time in each]
    if not times:
        return 1.0
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if (
            _SINCE_1970_S[0] < median(times) * unit_s < _SINCE_1970_S[1]
            and _quickest(by_id) * unit_s < _SLOWEST_PERIOD_S
        ):
            return unit_s
    advice = "name the column time_s, time_ms or time_us"
    period = _quickest(by_id)
    if period >= _SLOWEST_PERIOD_S or (period >= 1 and all(time.is_integer() for time in times)):
        raise InputError(
            path, f"its times have no unit, and no frame repeats in under {period:g} of them; {advice}"
        )
    notes.warnings.append(f"the times were read as seconds; {advice} to say which unit they have")
    return 1.0


def _quickest(times_by_id: dict[str, list[float]]) -> float:
    """The shortest of the ids' usual periods; 0 if too few frames repeat."""
    periods = (
        median(map(sub, each[1:], each)) for each in times_by_id.values() if len(each) > _ENOUGH_PERIODS
    )
    return min(periods, default=0.0)


def _frame(cells: list[str], header: Header, id_base: int, unit_s: float) -> Frame | None:
    at = header.columns

    def flag(column: str) -> bool:
        return column in at and cells[at[column]].lower() in _TRUE

    if flag("remote") or flag("error"):
        return None
    time_s = stated_time_s(cells[at["time"]].replace(",", ".")) / round(1 / unit_s)
    text = cells[at["id"]].lower()
    frame_id = int(text.rstrip("xh"), 16 if text.startswith("0x") else id_base)
    length = None
    if "length" in at or "dlc" in at:
        length = int(cells[at["length"] if "length" in at else at["dlc"]].removesuffix(".0"))
    if "data" not in at:
        data = bytes(int(cells[index], 16) for index in header.bytes if index < len(cells) and cells[index])
        data = data[:length] if length is not None and length <= 8 else data
    elif header.base64:
        data = base64.b64decode(cells[at["data"]], validate=True)
    else:
        data = bytes.fromhex(re.sub(r"0[xX]|[-:,]", "", cells[at["data"]]))
    whole = length is None or (length >= 0 and len(data) in (length, dlc2len(length)))
    if not (whole and len(data) <= 64 and math.isfinite(time_s) and 0 <= frame_id <= MAX_EXTENDED_ID):
        raise ValueError
    return Frame(time_s, frame_id, flag("extended") or text.endswith("x") or frame_id > MAX_STANDARD_ID, data)
