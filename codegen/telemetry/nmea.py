"""Reads the fixes in a log of NMEA sentences."""

from pathlib import Path

import numpy as np

from codegen.telemetry.clock import on_time_base
from codegen.telemetry.log import Channel, Log
from controller.config.text import decode, read_bytes
from controller.errors import InputError
from controller.links.nmea import NmeaParser

LIMIT_MB = 50  # about seven hours at 25 Hz
_BLOCK_BYTES = 65_536


def read_nmea(path: Path) -> Log:
    data = read_bytes(path, LIMIT_MB)
    # Receivers mix binary messages in with the text, so only a file saved as UTF-16 is decoded.
    if b"$\0G" in data[:4096]:
        data = decode(data, path).encode("ascii", "replace")
    parser = NmeaParser()
    blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    rows = [
        (fix.utc_s, fix.longitude_deg, fix.latitude_deg)
        for block in (*blocks, b"\n")
        for fix in parser.feed(block, 0.0)
    ]
    if len(rows) < 3:
        raise InputError(
            path, "has no GPS track: it needs RMC, GGA, GLL or GNS sentences with a fix and a checksum"
        )
    rejected = parser.counts.rejected.total()
    warnings = (f"{rejected:,} damaged or void sentences were left out",) if rejected else ()
    stamps_s, longitude, latitude = np.array(rows, float).T
    channels = (Channel("longitude", "deg", longitude), Channel("latitude", "deg", latitude))
    return on_time_base(Log(path, channels, None, np.arange(1, len(rows) + 1), warnings=warnings), stamps_s)
