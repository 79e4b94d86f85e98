"""A supervisor's inputs, as logs in standard formats."""

from contextlib import ExitStack
from pathlib import Path

from controller.errors import InputError
from controller.links.events import Frame, Link
from controller.runtime.log.reader import events_in
from hil.logs.write import CandumpWriter, StreamWriter

NAMES = {None: "can.log", Link.GPS: "gps.nmea", Link.TIMING: "timing.rmon", Link.ORDERS: "orders.log"}


def export(log: Path, folder: Path) -> None:
    """They keep the supervisor's own times of arrival, so a replay sees exactly what it saw."""
    try:
        with ExitStack() as stack:
            can = CandumpWriter(stack.enter_context((folder / NAMES[None]).open("wb")))
            streams: dict[Link, StreamWriter] = {}
            for event in events_in(log):
                if isinstance(event, Frame):
                    can.write(event)
                    continue
                if event.link not in streams:
                    streams[event.link] = StreamWriter(
                        stack.enter_context((folder / NAMES[event.link]).open("wb"))
                    )
                streams[event.link].write(event)
    except OSError as error:
        raise InputError(folder, f"the recordings cannot be written ({error.strerror})") from None
