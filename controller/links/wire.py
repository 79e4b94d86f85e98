"""Boxlap's own frames: their layout from boxlap.dbc, their counters and their checksums."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from cantools.database import Database, Message

from controller.links.counts import Counts, Rejection
from controller.links.events import MAX_STANDARD_ID, Frame

DBC_PATH = Path(__file__).parents[1] / "builtin" / "boxlap.dbc"
CAR, BOXLAP = "Car", "Boxlap"  # the senders in the DBC

BODY_BYTES = 6  # the counter and the checksum follow
MAX_SKIP = 64  # a counter may jump this far ahead: two speed profiles lost whole
MAX_LATE = 8  # a counter up to this far behind is a late frame, however long the silence
RESYNC_FRAMES = 3  # this many in sequence show a sender that counts from somewhere else
RESYNC_SILENCE_S = 0.5

_KEPT_BODIES = 64  # decoded, since most frames repeat a recent one
_SEAL = ("Counter", "Checksum")


def _crc_step(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (0x1D if byte & 0x80 else 0)) & 0xFF
    return byte


_CRC_TABLE = bytes(map(_crc_step, range(256)))


def crc8(data: bytes) -> int:
    """CRC-8/SAE-J1850."""
    return _crc_after(0xFF, data) ^ 0xFF


def _crc_after(crc: int, data: bytes) -> int:
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


@dataclass(frozen=True, slots=True)
class SignalScale:
    """How one signal's raw number stands for a value in the DBC's unit."""

    scale: float
    offset: float
    highest: int
    missing: int | None  # the raw number that means "not available"

    def raw(self, value: float | None) -> int:
        if value is None or value != value:
            return self.missing or 0
        # Clamping comes first, as neither infinity nor a huge integer survives the arithmetic.
        top = self.offset + self.highest * self.scale
        return round((min(max(value, self.offset), top) - self.offset) / self.scale)

    def value(self, raw: int) -> float:
        return round(raw * self.scale + self.offset, 6)


class MessageLayout:
    """One message of boxlap.dbc. A body is a frame's data without its counter and checksum."""

    def __init__(self, message: Message) -> None:
        self.unpack = lru_cache(_KEPT_BODIES)(self._unpack)
        self.name, self.id, self.sender = message.name, message.frame_id, message.senders[0]
        self.fields = {
            signal.name: SignalScale(
                signal.scale,
                signal.offset,
                round(((signal.maximum or 0) - signal.offset) / signal.scale),
                next((raw for raw, name in (signal.choices or {}).items() if name == "not_available"), None),
            )
            for signal in message.signals
            if signal.name not in _SEAL
        }
        # Each of our signals is unsigned, lowest bit first. Shifting them is far quicker than cantools.
        self._bits = [
            (signal.name, signal.start, (1 << signal.length) - 1)
            for signal in message.signals
            if signal.name not in _SEAL
        ]
        self.names = {
            signal.name: {raw: str(name) for raw, name in signal.choices.items()}
            for signal in message.signals
            if signal.choices
        }

    def pack(self, values: Mapping[str, float | None]) -> bytes:
        packed = sum(self.fields[name].raw(values[name]) << start for name, start, _ in self._bits)
        return packed.to_bytes(BODY_BYTES, "little")

    def raw(self, body: bytes) -> Mapping[str, int]:
        packed = int.from_bytes(body, "little")
        return {name: packed >> start & mask for name, start, mask in self._bits}

    def _unpack(self, body: bytes) -> Mapping[str, float]:
        return {name: self.fields[name].value(raw) for name, raw in self.raw(body).items()}


@cache
def layouts() -> dict[str, MessageLayout]:
    database = Database()
    database.add_dbc_file(DBC_PATH)
    return {message.name: MessageLayout(message) for message in database.messages}


def addresses(sender: str, id_offset: int = 0) -> dict[tuple[int, bool], MessageLayout]:
    """A sender's messages by id and whether it is extended, as an id beyond 11 bits is."""
    return {_address(each, id_offset): each for each in layouts().values() if each.sender == sender}


def _address(layout: MessageLayout, id_offset: int) -> tuple[int, bool]:
    return layout.id + id_offset, layout.id + id_offset > MAX_STANDARD_ID


def _checksum(frame_id: int, data: bytes) -> int:
    return _CRC_TABLE[_crc_of_body(frame_id, data[:BODY_BYTES]) ^ data[BODY_BYTES]] ^ 0xFF


@lru_cache(4 * _KEPT_BODIES)
def _crc_of_body(frame_id: int, body: bytes) -> int:
    return _crc_after(0xFF, frame_id.to_bytes(4, "little") + body)


class Sender:
    """Adds the counter and the checksum."""

    def __init__(self, id_offset: int = 0) -> None:
        self._id_offset = id_offset
        self._counters: dict[str, int] = {}

    def frame(self, layout: MessageLayout, body: bytes, time_s: float) -> Frame:
        counter = self._counters.get(layout.name, 0)
        self._counters[layout.name] = counter % 255 + 1  # 0 is kept to announce a restart
        frame_id, extended = _address(layout, self._id_offset)
        data = body + bytes([counter])
        return Frame(time_s, frame_id, extended, data + bytes([_checksum(frame_id, data)]))


class _Sequence:
    """The counters seen on one id."""

    def __init__(self) -> None:
        self._data, self._time_s = b"", -math.inf
        self._stray, self._strays = 0, 0

    def admits(self, frame: Frame) -> bool:
        counter = frame.data[BODY_BYTES]
        if self._data and not self._is_fresh(frame, counter):
            follows = 0 < (counter - self._stray) % 256 <= 2
            self._stray, self._strays = counter, self._strays + 1 if follows else 1
            if self._strays < RESYNC_FRAMES or frame.data == self._data:
                return False
        self._data, self._time_s, self._strays = frame.data, frame.time_s, 0
        return True

    def _is_fresh(self, frame: Frame, counter: int) -> bool:
        if counter == 0:
            return frame.data != self._data
        ahead = (counter - self._data[BODY_BYTES]) % 256
        silent = frame.time_s - self._time_s > RESYNC_SILENCE_S
        return 0 < ahead <= (255 - MAX_LATE if silent else MAX_SKIP)


class Receiver:
    """Checks the length, the checksum and the counter, and counts what fails."""

    def __init__(
        self,
        wanted: Mapping[tuple[int, bool], MessageLayout],
        known: Iterable[tuple[int, bool]],
        counts: Counts,
    ) -> None:
        self._wanted = {address: (layout, _Sequence()) for address, layout in wanted.items()}
        self._known, self._counts = frozenset(known), counts

    def check(self, frame: Frame) -> MessageLayout | None:
        """The layout of a sound, fresh frame."""
        address = (frame.id, frame.extended)
        if (entry := self._wanted.get(address)) is None:
            if address in self._known:
                self._counts.ignored += 1
                return None
            cause = Rejection.UNKNOWN_ID
        elif len(frame.data) != BODY_BYTES + 2:
            cause = Rejection.LENGTH
        elif frame.data[-1] != _checksum(frame.id, frame.data):
            cause = Rejection.CHECKSUM
        elif not entry[1].admits(frame):
            cause = Rejection.COUNTER
        else:
            return entry[0]
        self._counts.rejected[cause] += 1
        return None
