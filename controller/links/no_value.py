"""The raw numbers by which a team's signal says that it has no value."""

import re
from dataclasses import dataclass
from typing import Self

from cantools.database import Signal

_HARMLESS = re.compile(r"default|(?:\bno|\bnot|without) ?(?:error|fault)|(?:error|fault) ?free")
_FAULTY = re.compile(r"\b(?:sna|n a|na|err)\b|not ?(?:avail|valid)|unavail|invalid|error|fault|unknown|^init")
_J1939_TOP, _J1939_ERROR = (
    0xFA,
    0xFE,
)  # as a value's highest byte: the last that is valid, and the first fault


@dataclass(frozen=True, slots=True)
class NoValue:
    codes: frozenset[int]
    from_raw: int | None = None  # and all from here up

    @classmethod
    def of(cls, signal: Signal) -> Self:
        """Real DBCs' ranges are often too tight, so being outside one counts only for the customary codes."""
        named = {raw for raw, name in (signal.choices or {}).items() if _names_a_fault(str(name))}
        if signal.is_float or signal.length < 2:
            return cls(frozenset(named))
        half = 1 << (signal.length - 1)
        customary = (-1, half - 1, -half) if signal.is_signed else (2 * half - 1,)
        codes = frozenset(named | {raw for raw in customary if _is_out_of_range(signal, raw)})
        if signal.is_signed or signal.length % 8:
            return cls(codes)
        byte = 1 << (signal.length - 8)
        is_j1939 = not _is_out_of_range(signal, _J1939_TOP * byte) and _is_out_of_range(
            signal, (_J1939_TOP + 2) * byte
        )
        return cls(codes, _J1939_ERROR * byte if is_j1939 else None)

    def holds(self, raw: float) -> bool:
        return raw in self.codes or (self.from_raw is not None and raw >= self.from_raw)


def _names_a_fault(name: str) -> bool:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().strip()
    return bool(_FAULTY.search(_HARMLESS.sub("", words)))


def _is_out_of_range(signal: Signal, raw: int) -> bool:
    low, high = signal.minimum, signal.maximum
    if low is None or high is None or low >= high:  # the DBC gives none
        return False
    slack = abs(signal.scale) / 2 + 1e-5 * max(abs(low), abs(high))  # its limits are rounded
    return not low - slack <= raw * signal.scale + signal.offset <= high + slack
