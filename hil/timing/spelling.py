"""How timing files spell times, car numbers, flags and pit marks. Each parser raises ValueError."""

import re
from datetime import datetime
from enum import Enum, auto
from unicodedata import normalize

from controller.config.table import is_number, parse_number
from hil.timing.model import Flag

HOUR_S = 3600
DAY_S = 24 * HOUR_S
_LONGEST_S = 1e15  # leaves room for a day in nanoseconds

_BLANKS = {"", "nat", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "dnf", "dns"}
_DASHES = "-\u2013\u2014:."
_SECONDS = r"(\d+(?:[.,]\d+)?)"
_SIXTY = r"([0-5]?\d(?:[.,]\d+)?)"
# What stands before the seconds in nearly every cell, looked up because a file has 100,000 of them.
_MINUTES_S = {
    **{f"{minutes}": 60 * minutes for minutes in range(60)},
    **{
        f"{hours}:{minutes:02}": HOUR_S * hours + 60 * minutes for hours in range(25) for minutes in range(60)
    },
}
# Each gives days, hours, minutes and seconds.
_SPELLINGS = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"(?:(\d+) days?,? )?(\d+):([0-5]?\d):{_SIXTY}",
        rf"()()(\d+):{_SIXTY}",
        rf"()(?:(\d+)[:h])?(\d+)' ?{_SIXTY}",
        rf"(?=\d)()(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:{_SECONDS} ?(?:s|secs?)?)?",
        rf"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:{_SECONDS}S)?",  # ISO 8601
    )
)
_ODD_FRACTION = re.compile(r"(\d+)[:.]([0-5]\d)[:.,](\d{3})")  # 1:45:264 and 1.45.264
_DATED = re.compile(
    r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ,]+)?(\d\d?:\d\d:[\d.,]+) ?(?:([ap])m)?", re.IGNORECASE
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_MARKED = re.compile(r"([a-z* ]*)([\d:.,']*)([a-z*() ]*)", re.IGNORECASE)
_PRIMES = str.maketrans({"\u2019": "'", "\u2032": "'", "\u201d": '"', "\u2033": '"', "\u00a0": " "})

_FLAGS = {
    word: flag
    for flag, words in {
        Flag.GREEN: "gf g green grün gruen",
        Flag.YELLOW: "fcy yf y yellow fullcourseyellow caution vsc virtualsafetycar code60 c60 gelb",
        Flag.SAFETY_CAR: "sf sc safetycar pacecar",
        Flag.RED: "rf r red rot",
        Flag.FINISH: "ff finish finished chequered checkered chequer checker",
    }.items()
    for word in words.split()
}
# FastF1 lists every status of the lap, so the gravest stands for it. 2 is a local yellow.
_TRACK_STATUS = (("5", Flag.RED), ("4", Flag.SAFETY_CAR), ("6", Flag.YELLOW), ("7", Flag.YELLOW))


class PitMark(Enum):
    NONE = auto()
    IN = auto()
    OUT = auto()


_PIT_MARKS = {
    word: mark
    for mark, words in {
        PitMark.NONE: "0 no n false f falsch faux falso nein non \u2610",
        PitMark.IN: "1 b p x j i yes y true t in pit pitin inpit pitlap pitstop inlap inout outin box stop "
        "wahr vrai vero verdadero ja oui si sí \u2713 \u2714 \u2611",
        PitMark.OUT: "a o out pitout outlap",
    }.items()
    for word in words.split()
}


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS or not cell.strip(_DASHES)


def parse_time_s(cell: str, unit_s: float = 1.0) -> float | None:
    """A duration or a clock reading; None if blank. A bare number counts in `unit_s`."""
    if not cell:
        return None
    minutes, colon, seconds = cell.rpartition(":")
    if seconds[2:3] == "." and seconds < "6" and seconds.replace(".", "", 1).isdecimal():
        if not colon:
            return float(seconds) * unit_s
        if minutes in _MINUTES_S:
            return _MINUTES_S[minutes] + float(seconds)
    if is_blank(cell):
        return None
    time_s = _bare_number(cell, unit_s) * unit_s if is_number(cell) else _spelled_s(cell)
    if not 0 <= time_s < _LONGEST_S:
        raise ValueError(f"{cell[:40]!r} is negative or too large to be a time")
    return time_s


def parse_clock_s(cell: str, unit_s: float = 1.0) -> float | None:
    """A time as above, or the time of day of a date and time. That is UTC where the cell has a zone."""
    try:
        time_s = parse_time_s(cell, unit_s)
    except ValueError:
        if (time_s := _time_of_day_s(cell)) is None:
            raise
        return time_s or DAY_S  # zero would be a reading that was missed
    return time_s


def within_half_a_day(time_s: float) -> float:
    return (time_s + DAY_S / 2) % DAY_S - DAY_S / 2


def split_pit_mark(cell: str) -> tuple[str, PitMark]:
    """`PIT` in place of a time, or `P` beside it. A star marks a best lap."""
    match = _MARKED.fullmatch(cell)
    if not match:
        raise ValueError(f"{cell[:40]!r} is not a time")
    word = _word(re.sub(r"[*()]", "", match[1] + match[3]))
    if word not in ("", "p", "b", "in", "out") and "pit" not in word:
        raise ValueError(f"{word[:40]!r} is not a pit mark")
    return match[2], parse_pit_mark(word)


def parse_lap_number(cell: str) -> int:
    if is_number(cell):
        grouped = re.fullmatch(r"\d+[.,](?!000)\d{3}", cell)
        number = _bare_number(cell, 1e-3 if grouped else 1.0)
        if number >= 0 and number.is_integer():
            return int(number)
    raise ValueError(f"{cell[:40]!r} is not a lap number" if cell else "the lap number is missing")


def parse_car(cell: str) -> str:
    """The number as text, without what a spreadsheet or a data frame wraps it in."""
    cell = normalize("NFKC", cell)
    if re.fullmatch(r"\d(?:[.,]\d+)?[eE]\+0\d", cell):
        return f"{_bare_number(cell, 1.0):.0f}"
    if cell.isalnum() and cell.lower() not in _BLANKS:
        return cell
    car = re.sub(r"^(\d+)[.,]0+$", r"\1", re.sub(r"""^(?:[#']|=(?="|\d+$))+""", "", cell).strip('" '))
    if is_blank(car):
        raise ValueError("the car number is missing")
    return car


def parse_flag(cell: str) -> Flag | None:
    word = _word(cell).removesuffix("flag")
    if word not in _FLAGS and not is_blank(cell):
        raise ValueError(f"{cell[:40]!r} is not one of GF, FCY, SF, RF and FF")
    return _FLAGS.get(word)


def parse_track_status(cell: str) -> Flag | None:
    if is_blank(cell):
        return None
    if not re.fullmatch(r"[1-7]+(?:[.,]0+)?", cell):
        raise ValueError(f"{cell[:40]!r} is not a track status")
    return next((flag for digit, flag in _TRACK_STATUS if digit in cell), Flag.GREEN)


def parse_pit_mark(cell: str) -> PitMark:
    if is_blank(cell):
        return PitMark.NONE
    mark = _PIT_MARKS.get(_word(re.sub(r"(?<=\d)[.,]0+$", "", cell)))
    if mark is None and re.fullmatch(r"[\d:.,]+", cell) and not cell.isdigit():  # the time of the stop
        return PitMark.IN if parse_time_s(cell) else PitMark.NONE
    if mark is None:
        raise ValueError(f"{cell[:40]!r} is not a pit mark; write yes on the in-lap, or leave it empty")
    return mark


def _time_of_day_s(cell: str) -> float | None:
    if match := _DATED.fullmatch(cell):
        time_s, half = parse_time_s(match[1]) or 0.0, (match[2] or "").lower()
        return time_s % (DAY_S / 2) + DAY_S / 2 * (half == "p") if half else time_s
    if not _ISO_DATE.match(cell):
        return None
    moment = datetime.fromisoformat(cell.replace(" UTC", "Z"))
    zone = moment.utcoffset()
    local_s = moment.hour * HOUR_S + moment.minute * 60 + moment.second + moment.microsecond / 1e6
    return (local_s - (zone.total_seconds() if zone else 0.0)) % DAY_S


def _word(cell: str) -> str:
    return re.sub(r"[ _-]|\.$", "", normalize("NFKC", cell).lower())


def _bare_number(cell: str, unit_s: float) -> float:
    """`92,345` can be read two ways, but only one of them is a lap in seconds, or in milliseconds."""
    if unit_s < 1 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        return parse_number(cell, "." if "," in cell else ",")
    decimal_comma = cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".")
    return parse_number(cell, "," if decimal_comma else None)


def _spelled_s(cell: str) -> float:
    text = cell.translate(_PRIMES).replace("''", '"').lstrip("'").rstrip('"').replace('"', ".")
    if odd := _ODD_FRACTION.fullmatch(text):
        text = "{}:{}.{}".format(*odd.groups())
    for spelling in _SPELLINGS:
        if len(text) < 40 and (match := spelling.fullmatch(text)):
            days, hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in match.groups(""))
            return days * DAY_S + hours * HOUR_S + minutes * 60 + seconds
    raise ValueError(f"{cell[:40]!r} is not a time; write it like 92.345, 1:32.345 or 1:01:32.345")
