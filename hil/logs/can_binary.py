"""Binary CAN logs: Vector BLF and ASAM MF4."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import can

from controller.errors import InputError
from controller.links.events import Frame
from hil.logs.can_text import frame_of
from hil.logs.source import LogNotes, open_binary


def read_blf(path: Path, notes: LogNotes) -> Iterator[Frame]:
    return _frames(can.BLFReader, path, notes)


def read_mf4(path: Path, notes: LogNotes) -> Iterator[Frame]:
    if importlib.util.find_spec("asammdf") is None:
        raise InputError(path, 'is an MF4 log, which needs the mf4 extra: pip install "boxlap[mf4]"')
    return _frames(can.MF4Reader, path, notes)


def _frames(
    reader: Callable[[BinaryIO], Iterable[can.Message]], path: Path, notes: LogNotes
) -> Iterator[Frame]:
    """Frames run across compressed blocks, so reading ends at the first damaged one."""
    with open_binary(path) as file:
        try:
            for message in reader(file):
                if frame := frame_of(message, notes):
                    yield frame
        except Exception as error:  # struct, zlib and asammdf each have their own
            cause = str(error) or type(error).__name__
            notes.damaged(f"the rest of the file cannot be read ({cause})")
