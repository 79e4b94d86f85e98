"""Turns the events of every link into readings."""

from collections.abc import Collection, Sequence
from pathlib import Path

from controller.config.links import Links
from controller.links.events import Event, Frame, Link
from controller.links.inputs import InputDecoder
from controller.links.nmea import NmeaParser
from controller.links.rmonitor import RMonitorParser
from controller.model.signals import Input


class Decoders:
    def __init__(self, links: Links, links_file: Path, extras: Collection[str] = ()) -> None:
        self.can, self.gps = InputDecoder(links.can, links_file, extras), NmeaParser()
        self.timing = RMonitorParser(links.timing.car)

    def decode(self, event: Event) -> Sequence[Input]:
        if isinstance(event, Frame):
            return self.can.decode(event)
        if event.link is Link.GPS:
            return self.gps.feed(event.data, event.time_s)
        return self.timing.feed(event.data) if event.link is Link.TIMING else ()
