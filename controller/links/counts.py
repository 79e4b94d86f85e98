"""What a decoder made of its input."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum


class Rejection(StrEnum):
    CHECKSUM = "checksum"
    COUNTER = "counter"  # repeated, or older than one already seen
    LENGTH = "length"
    UNKNOWN_ID = "unknown_id"
    NON_FINITE = "non_finite"
    OUT_OF_RANGE = "out_of_range"
    MALFORMED = "malformed"
    NO_FIX = "no_fix"


@dataclass(slots=True)
class Counts:
    accepted: int = 0
    ignored: int = 0  # sound, but of no use here
    rejected: Counter[Rejection] = field(default_factory=Counter)
