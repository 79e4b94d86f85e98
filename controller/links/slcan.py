"""The slcan text form of CAN frames, for either end of the serial line."""

import re

from can.util import CAN_FD_DLC, len2dlc

from controller.links.counts import Counts, Rejection
from controller.links.events import MAX_EXTENDED_ID, MAX_STANDARD_ID, Frame
from controller.links.records import Splitter

REFUSAL = b"\a"  # an adapter's answer to a line that it cannot carry out

_FRAME = re.compile(rb"(?:[tdb]([0-9A-Fa-f]{3})|[TxDB]([0-9A-Fa-f]{8}))([0-9A-Fa-f])((?:[0-9A-Fa-f]{2})*)")
# Commands to an adapter, its answers, and remote frames.
_NO_DATA = re.compile(rb"[OCLzZ]|[SYsZVvNFMm][0-9A-Za-z]{0,8}|r[0-9A-Fa-f]{4,8}|R[0-9A-Fa-f]{9,13}")
_STAMP_DIGITS = 4  # an adapter may add its own time after the data


def to_slcan(frame: Frame) -> bytes:
    """Over 8 bytes of data make a CAN FD frame, padded to a length that it can have."""
    code = len2dlc(len(frame.data))
    data = frame.data.ljust(CAN_FD_DLC[code], b"\0")[:64].hex().upper()
    letter = "d" if code > 8 else "t"
    head = f"{letter.upper()}{frame.id:08X}" if frame.extended else f"{letter}{frame.id:03X}"
    return f"{head}{code:X}{data}\r".encode()


class SlcanParser:
    """Frames from any bytes. A damaged line is counted and costs no other frame."""

    def __init__(self, counts: Counts | None = None) -> None:
        self.counts = counts or Counts()
        self._lines = Splitter(rb"[\r\n\a]", limit=256)

    def feed(self, data: bytes, time_s: float) -> list[Frame]:
        frames = []
        for line in self._lines.feed(data):
            frame = _frame(line, time_s)
            if isinstance(frame, Rejection):
                if _NO_DATA.fullmatch(line):
                    self.counts.ignored += 1
                    continue
                self.counts.rejected[frame] += 1
                # Noise, or a frame that lost its end, may stand in front of a whole one.
                start = max(line.rfind(b"t"), line.rfind(b"T"))
                if start < 1 or isinstance(frame := _frame(line[start:], time_s), Rejection):
                    continue
            frames.append(frame)
        self.counts.accepted += len(frames)
        return frames


def _frame(line: bytes, time_s: float) -> Frame | Rejection:
    match = _FRAME.fullmatch(line)
    if match is None:
        return Rejection.MALFORMED
    standard, extended, code, digits = match.groups()
    frame_id, length = int(standard or extended, 16), CAN_FD_DLC[int(code, 16)]
    if frame_id > (MAX_STANDARD_ID if standard else MAX_EXTENDED_ID):
        return Rejection.MALFORMED
    if len(digits) - 2 * length not in (0, _STAMP_DIGITS) or (length > 8 and line[0] in b"tTx"):
        return Rejection.LENGTH
    return Frame(time_s, frame_id, not standard, bytes.fromhex(digits[: 2 * length].decode()))
