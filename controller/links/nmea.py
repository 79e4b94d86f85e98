"""NMEA 0183: position fixes from a GPS receiver's bytes, and for the bench the other way."""

import datetime
import math
import re
from functools import reduce
from operator import xor
from typing import Any

from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from controller.links.counts import Counts, Rejection
from controller.links.records import dollar_records
from controller.model.signals import Fix

DAY_S = 86_400
MPS_PER_KNOT = 1852 / 3600
MAX_SPEED_MPS = 150.0

_SENTENCE = re.compile(rb"\$([A-Z][ -)+-~]*)\*([0-9A-Fa-f]{2})")
_USED = (b"RMC,", b"GGA,", b"GLL,", b"GNS,", b"VTG,")


def sentence(content: str) -> bytes:
    """The content between `$` and a checksum, as a line."""
    body = content.encode("ascii")
    return b"$%b*%02X\r\n" % (body, reduce(xor, body, 0))


def content_of(record: bytes) -> bytes | Rejection:
    """What stands between `$` and a correct checksum."""
    match = _SENTENCE.match(record)
    if match is None:
        return Rejection.MALFORMED
    return match[1] if reduce(xor, match[1]) == int(match[2], 16) else Rejection.CHECKSUM


class NmeaParser:
    """Gives one fix for each epoch, from any talker. The counts are of sentences.

    Only RMC has both position and speed, so while a receiver sends it, the other sentences of an
    epoch are held back and used only if it is lost.
    """

    def __init__(self) -> None:
        self.counts = Counts()
        self._records = dollar_records()
        self._epoch_s, self._given = -1.0, False
        self._held: Fix | None = None
        self._expects_rmc = True
        self._vtg: tuple[float | None, float | None] = (None, None)

    def feed(self, data: bytes, time_s: float) -> list[Fix]:
        fixes: list[Fix] = []
        for record in self._records.feed(data):
            if not record.strip():
                continue
            content = content_of(record)
            if isinstance(content, Rejection):
                self.counts.rejected[content] += 1
            elif content[2:6] not in _USED or content.startswith(b"P"):
                self.counts.ignored += 1
            elif cause := self._take(content, time_s, fixes):
                self.counts.rejected[cause] += 1
            else:
                self.counts.accepted += 1
        return fixes

    def _take(self, content: bytes, time_s: float, fixes: list[Fix]) -> Rejection | None:
        try:
            # Every talker lays these sentences out alike, whether or not the library has heard of it.
            fields = vars(NMEAReader.parse(b"$GP%b*00" % content[2:], validate=0))
        except (NMEAMessageError, NMEAParseError, NMEATypeError, TypeError, ValueError):
            return Rejection.MALFORMED
        kind = content[2:5]
        if kind == b"VTG":
            self._vtg = (_speed_mps(fields.get("sogn")), _course_deg(fields.get("cogt")))
            return None
        speed_mps, course_deg = self._vtg
        if kind == b"RMC":
            speed_mps, course_deg = _speed_mps(fields.get("spd")), _course_deg(fields.get("cog"))
        fix = _fix(fields, time_s, speed_mps, course_deg)
        if isinstance(fix, Rejection):
            return fix
        if fix.utc_s != self._epoch_s:
            if self._held:
                fixes.append(self._held)
                self._expects_rmc = False
            self._epoch_s, self._given, self._held, self._vtg = fix.utc_s, False, None, (None, None)
        self._expects_rmc |= kind == b"RMC"
        if self._given:
            return None
        if kind == b"RMC" or not self._expects_rmc:
            fixes.append(fix)
            self._given, self._held = True, None
        else:
            self._held = self._held or fix
        return None


def _fix(
    fields: dict[str, Any], time_s: float, speed_mps: float | None, course_deg: float | None
) -> Fix | Rejection:
    # Quality 6 and mode E are dead reckoning, which the car does better from its own wheels.
    void = fields.get("status", "A") != "A" or fields.get("quality") in (0, 6, "")
    if void or set(fields.get("posMode") or "A") <= set("NE"):
        return Rejection.NO_FIX
    clock, latitude, longitude = fields.get("time"), fields.get("lat"), fields.get("lon")
    if not (
        isinstance(clock, datetime.time) and isinstance(latitude, float) and isinstance(longitude, float)
    ):
        return Rejection.MALFORMED
    if fields.get("NS") not in ("N", "S") or fields.get("EW") not in ("E", "W"):
        return Rejection.MALFORMED
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return Rejection.OUT_OF_RANGE
    if latitude == longitude == 0:  # what some receivers say before their first fix
        return Rejection.NO_FIX
    utc_s = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
    return Fix(time_s, utc_s, latitude, longitude, speed_mps, course_deg, fields.get("date") or None)


def _speed_mps(knots: object) -> float | None:
    if isinstance(knots, float) and 0 <= knots * MPS_PER_KNOT <= MAX_SPEED_MPS:
        return knots * MPS_PER_KNOT
    return None


def _course_deg(course: object) -> float | None:
    return course if isinstance(course, float) and 0 <= course <= 360 else None


def encode_fix(fix: Fix) -> bytes:
    """An RMC sentence, good to 2 mm and 1 ms. A position that is not finite gives a void one."""
    utc_ms = round(fix.utc_s % DAY_S * 1000) % (DAY_S * 1000) if math.isfinite(fix.utc_s) else 0
    clock = f"{utc_ms // 3_600_000:02d}{utc_ms // 60_000 % 60:02d}{utc_ms % 60_000 / 1000:06.3f}"
    date = f"{fix.date:%d%m%y}" if fix.date else ""
    if not math.isfinite(fix.latitude_deg + fix.longitude_deg + fix.utc_s):
        return sentence(f"GPRMC,{clock},V,,,,,,,{date},,,N")
    latitude = _angle(min(max(fix.latitude_deg, -90), 90), 2, "NS")
    longitude = _angle(math.remainder(fix.longitude_deg, 360), 3, "EW")
    knots = "" if fix.speed_mps is None else f"{min(max(fix.speed_mps / MPS_PER_KNOT, 0), 999):.3f}"
    course = "" if fix.course_deg is None else f"{fix.course_deg % 360:.1f}"
    return sentence(f"GPRMC,{clock},A,{latitude},{longitude},{knots},{course},{date},,,A")


def _angle(degrees: float, digits: int, sides: str) -> str:
    whole, microminutes = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{digits}d}{microminutes / 1e6:09.6f},{sides[int(degrees < 0)]}"
