"""What arrives on a link, before any decoding."""

from dataclasses import dataclass
from enum import StrEnum

MAX_STANDARD_ID = 0x7FF
MAX_EXTENDED_ID = 0x1FFF_FFFF


class Link(StrEnum):
    GPS = "gps"
    TIMING = "timing"
    ORDERS = "orders"  # from the pit wall, once they have been checked: a line of JSON each


@dataclass(frozen=True, slots=True)
class Frame:
    """A CAN data frame."""

    time_s: float
    id: int
    extended: bool
    data: bytes


@dataclass(frozen=True, slots=True)
class Chunk:
    """Bytes from a serial link, cut anywhere."""

    time_s: float
    link: Link
    data: bytes


Event = Frame | Chunk
