"""Writes raw events as candump, NMEA and RMonitor logs. Times are kept to the microsecond."""

from typing import BinaryIO

from controller.links.events import Chunk, Frame
from controller.links.nmea import sentence
from hil.logs.source import MAX_LINE
from hil.logs.streams import STAMP


class CandumpWriter:
    def __init__(self, file: BinaryIO, channel: str = "can0") -> None:
        self._file, self._channel = file, channel

    def write(self, frame: Frame) -> None:
        name = f"{frame.id:08X}" if frame.extended else f"{frame.id:03X}"
        mark = "##0" if len(frame.data) > 8 else "#"
        self._file.write(
            f"({frame.time_s:.6f}) {self._channel} {name}{mark}{frame.data.hex().upper()}\n".encode()
        )


class StreamWriter:
    """For one serial link, NMEA or RMonitor.

    Neither format says when a line arrived, so a proprietary record, which other readers skip, goes
    before the lines that each chunk completes.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._unfinished = file, b""

    def write(self, chunk: Chunk) -> None:
        data = self._unfinished + chunk.data
        end = max(data.rfind(b"\r"), data.rfind(b"\n")) + 1
        if len(data) - end > MAX_LINE:
            data, end = data + b"\r\n", len(data) + 2
        whole, self._unfinished = data[:end].strip(b"\r\n"), data[end:]
        if whole:
            self._file.write(sentence(f"{STAMP},{chunk.link},{chunk.time_s:.6f}") + whole + b"\r\n")
