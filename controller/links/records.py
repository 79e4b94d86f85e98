"""Cuts a byte stream into records, in bounded memory."""

import re


class Splitter:
    """The records do not depend on where the stream was cut. Of one over the limit, only the end is kept."""

    def __init__(self, boundary: bytes, limit: int) -> None:
        self._boundary, self._limit = re.compile(boundary), limit
        self._tail = b""

    def feed(self, data: bytes) -> list[bytes]:
        *records, tail = self._boundary.split(self._tail + data)
        self._tail = tail[-self._limit :]
        return [record[-self._limit :] for record in records if record]


def dollar_records() -> Splitter:
    """NMEA and RMonitor records start with `$`, which also ends one that was cut short."""
    return Splitter(rb"[\r\n]|(?=\$)", limit=512)
