"""Which format a header row belongs to, and which column holds what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice

from controller.config.table import Row
from controller.errors import InputError
from hil.timing.model import Format
from hil.timing.notes import Notes

MAX_TITLE_ROWS = 50


class Field(StrEnum):
    CAR = "car"
    LAP = "lap"
    TIME = "lap time"
    CLASS = "class"
    FLAG = "flag"
    PIT = "pit"
    ELAPSED = "elapsed"  # at the end of the lap, since the start of the race
    TIME_OF_DAY = "time of day"
    SPEED = "average speed"
    PIT_TIME = "pit time"  # of the stop before this lap
    SESSION_TIME = "session time"  # at the end of the lap, since some time before the start
    LAP_START = "lap start"
    PIT_ENTRY = "pit entry time"
    PIT_EXIT = "pit exit time"
    TRACK_STATUS = "track status"
    COMPOUND = "compound"
    TYRE_AGE = "tyre age"


REQUIRED = (Field.CAR, Field.LAP, Field.TIME)

# Names as `_key` leaves them, the preferred one first.
_NAMES = {
    Format.AL_KAMEL: {
        Field.CAR: "number",
        Field.LAP: "lapnumber",
        Field.TIME: "laptime",
        Field.CLASS: "class",
        Field.FLAG: "flagatfl flag",
        Field.PIT: "crossingfinishlineinpit pit",
        Field.ELAPSED: "elapsed",
        Field.TIME_OF_DAY: "hour",
        Field.SPEED: "kph",
        Field.PIT_TIME: "pittime",
    },
    Format.FASTF1: {
        Field.CAR: "drivernumber driver",
        Field.LAP: "lapnumber",
        Field.TIME: "laptime",
        Field.SESSION_TIME: "time",
        Field.LAP_START: "lapstarttime",
        Field.PIT_ENTRY: "pitintime",
        Field.PIT_EXIT: "pitouttime",
        Field.TRACK_STATUS: "trackstatus",
        Field.COMPOUND: "compound",
        Field.TYRE_AGE: "tyrelife",
    },
    Format.PLAIN: {
        Field.CAR: "car carnumber carno carid number no nr vehicle drivernumber driver driverid",
        Field.LAP: "lap lapnumber lapno lapnr laps",
        Field.TIME: "laptime time",
        Field.CLASS: "class carclass category",
        Field.FLAG: "flag flags flagatfl",
        Field.PIT: "pit pitin pitstop inlap pitted inpit crossingfinishlineinpit",
        Field.ELAPSED: "elapsed elapsedtime racetime",
    },
}
# Beside its car, lap and lap time, a format must show one of these.
_SIGNS = {
    Format.AL_KAMEL: "drivernumber crossingfinishlineinpit elapsed hour kph flagatfl",
    Format.FASTF1: "time lapstarttime pitintime pitouttime trackstatus sector1time stint compound",
}
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
}
_SECTOR = re.compile(r"(?:s|sec|sector|split)(\d{1,2})(?:time|large)?")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    title: str  # as the file spells it
    key: str
    unit_s: float  # of a bare number, where the column holds times


@dataclass(frozen=True)
class Layout:
    format: Format
    header: Row
    columns: dict[Field, Column]
    sectors: tuple[Column, ...]
    sections: tuple[Column, ...]  # Al Kamel's finer loops: the time since the start of the lap at each


def find_layout(rows: Iterator[Row], notes: Notes) -> Layout:
    """Consumes the title rows and the header."""
    head = []
    for row in islice(rows, MAX_TITLE_ROWS + 1):
        if layout := _layout(row, notes):
            return layout
        head.append(row)
    needs = "a timing table needs a header with the columns car, lap and lap time"
    closest = max(head, key=lambda row: -len(_missing(row)), default=None)
    if closest is None or len(missing := _missing(closest)) == len(REQUIRED):
        raise InputError(notes.source, f"is not an Al Kamel analysis or a FastF1 laps table; {needs}")
    raise notes.refusal(closest.line, f"there is no column for {' or '.join(missing)}; {needs}")


def is_header(row: Row) -> bool:
    return not _missing(row)


def _missing(row: Row) -> list[Field]:
    keys = {column.key for column in _columns(row)}
    return [field for field in REQUIRED if keys.isdisjoint(_NAMES[Format.PLAIN][field].split())]


def _layout(row: Row, notes: Notes) -> Layout | None:
    columns = _columns(row)
    keys = {column.key for column in columns}
    for file_format, names in _NAMES.items():
        if file_format in _SIGNS and keys.isdisjoint(_SIGNS[file_format].split()):
            continue
        # A table of one's own may name its driver and its `time`; a car column shows that it is not FastF1.
        if file_format is Format.FASTF1 and not keys.isdisjoint(("car", "carnumber", "number")):
            continue
        chosen = {
            field: next((key for key in each.split() if key in keys), "") for field, each in names.items()
        }
        if all(chosen[field] for field in REQUIRED):
            found = {field: _only(key, columns, row, notes) for field, key in chosen.items() if key}
            sections = _sections(columns) if file_format is Format.AL_KAMEL else ()
            return Layout(file_format, row, found, _sectors(columns), sections)
    return None


def _only(key: str, columns: Sequence[Column], header: Row, notes: Notes) -> Column:
    """The first column of this name. A copy in other units, such as `LAP_TIME_S`, may stand beside it."""
    first, *others = (column for column in columns if column.key == key)
    if any(other.title.lower() == first.title.lower() for other in others):
        raise notes.refusal(header.line, f"two columns are named {first.title!r}; remove or rename one")
    return first


def _sectors(columns: Sequence[Column]) -> tuple[Column, ...]:
    numbered: dict[int, Column] = {}
    for column in columns:
        if match := _SECTOR.fullmatch(column.key):
            numbered.setdefault(int(match[1]), column)
    return tuple(numbered[number] for number in sorted(numbered)) if len(numbered) > 1 else ()


def _sections(columns: Sequence[Column]) -> tuple[Column, ...]:
    """Each loop has a `_time` and an `_elapsed`; the second survives a miss at the loop before."""
    keys = {column.key for column in columns}
    return tuple(
        column
        for column in columns
        if column.key.endswith("elapsed")
        and column.key != "elapsed"
        and column.key.removesuffix("elapsed") + "time" in keys
    )


def _columns(row: Row) -> list[Column]:
    return [Column(index, title, *_key(title)) for index, title in enumerate(row.cells)]


def _key(title: str) -> tuple[str, float]:
    """A name without case, punctuation, remarks in brackets or unit, and that unit in seconds."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:80]).lower()
    name, *remark = re.split(r"[(\[]", spaced, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    unit = words.pop() if len(words) > 1 and words[-1] in _UNITS_S else "".join(remark).strip(")] ")
    return "".join(words), _UNITS_S.get(unit, 1.0)
