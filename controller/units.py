"""Conversions between SI and the units of the pit wall."""

import math
import re

GRAVITY_MPS2 = 9.81
J_PER_KWH = 3.6e6
MPS_PER_KMH = 1 / 3.6

_NUMBER = r"(\d+(?:\.\d+)?)"
_WITH_UNITS = re.compile(
    rf"(?:{_NUMBER}\s*h(?:ours?|rs?)?)?\s*(?:{_NUMBER}\s*m(?:ins?|inutes?)?)?\s*(?:{_NUMBER}\s*s(?:ecs?|econds?)?)?"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def is_bare_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text.strip()))


def parse_duration_s(text: str) -> float:
    """Seconds in `1h`, `2h40m`, `1:30:00` or `3600`."""
    cleaned = text.strip().lower()
    if is_bare_number(cleaned):
        return float(cleaned)
    if re.search(r"\d,\d", cleaned):
        raise ValueError(f"{text!r} is not a duration: it has a decimal comma; write it like 1.5h or 3600")
    if re.fullmatch(r"\d+:\d\d", cleaned):
        first, second = cleaned.split(":")
        raise ValueError(
            f"{text!r} is not a duration: it could be {first}h{second}m or {first}m{second}s; write which"
        )
    match = _CLOCK.fullmatch(cleaned) or _WITH_UNITS.fullmatch(cleaned)
    if not cleaned or match is None:
        raise ValueError(f"{text!r} is not a duration; write it like 1h, 2h40m, 1:30:00 or 3600")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def format_clock(seconds: float) -> str:
    """`h:mm:ss`, rounded down."""
    minutes, second = divmod(math.floor(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
