"""The bench's ends of the links: ptys of its own, or real adapters."""

import contextlib
import os
import tty
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from controller.config.links import Links, MqttSettings
from controller.errors import InputError
from controller.links.can_link import CanLink
from controller.links.events import Frame, Link
from controller.links.serial_link import SerialLink
from controller.links.slcan import REFUSAL, SlcanParser, to_slcan

_SERIAL = (Link.GPS, Link.TIMING)


class Pty:
    """A cable whose far end is a symbolic link, so that it can be pulled out and put back."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ends: tuple[int, int] | None = None
        self.plug()

    def plug(self) -> None:
        if self._ends is None:
            # The far end stays open here too, or reading would fail whenever the supervisor is down.
            self._ends = ours, theirs = os.openpty()
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            self.path.symlink_to(os.ttyname(theirs))

    def close(self) -> None:
        if self._ends is not None:
            self.path.unlink()
            for end in self._ends:
                os.close(end)
            self._ends = None

    def fileno(self) -> int | None:
        return self._ends[0] if self._ends else None

    def send(self, data: bytes) -> None:
        """What nobody reads is lost, as on a wire."""
        if self._ends:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def read(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            return os.read(self._ends[0], 65536) if self._ends else b""
        return b""


class PtyCan:
    """Plays an slcan adapter."""

    def __init__(self, path: Path) -> None:
        self.pty, self._parser = Pty(path), SlcanParser()
        self.close, self.fileno = self.pty.close, self.pty.fileno
        self.refuses = False

    def send(self, *frames: Frame) -> None:
        self.pty.send(b"".join(map(to_slcan, frames)))

    def poll(self, now_s: float) -> list[Frame]:
        data = self.pty.read()
        if self.refuses:
            self.pty.send(REFUSAL * data.count(b"\r"))
        return self._parser.feed(data, now_s)


@dataclass
class Wires:
    can: PtyCan | CanLink
    serial: dict[Link, Pty | SerialLink]
    our_car: str
    links_file: Path | None = None  # the supervisor's ends, where they are not the race file's
    plugged: bool = True
    bus_off: bool = False

    @classmethod
    def of(
        cls, links: Links, bench: Links, race_file: Path, folder: Path, mqtt: MqttSettings | None = None
    ) -> "Wires":
        """`mqtt` is the supervisor's way to a broker."""
        our_car = links.timing.car or ""  # without a number, the feed leaves our car out
        if bench.can.interface is None:
            return cls._ptys(folder, our_car, links.can.output_id_offset, mqtt)
        if links.can.dbc:
            raise InputError(
                race_file, "the bench sends Boxlap's own frames, not those of a team's DBC", "links.can.dbc"
            )
        if links.can.interface is None:
            raise InputError(
                race_file, "is missing; with [bench.can] it is the supervisor's end", "links.can.interface"
            )
        ports = ((Link.GPS, bench.gps), (Link.TIMING, bench.timing))
        serial: dict[Link, Pty | SerialLink] = {
            link: SerialLink(link, settings, race_file) for link, settings in ports if settings.port
        }
        stated = links.model_dump(exclude_unset=True, exclude_none=True)
        links_file = _links_file(folder, stated, mqtt) if mqtt else None
        return cls(CanLink(bench.can, race_file), serial, our_car, links_file)

    @classmethod
    def _ptys(cls, folder: Path, our_car: str, id_offset: int, mqtt: MqttSettings | None) -> "Wires":
        ends = {
            "can": {"interface": "slcan", "channel": str(folder / "can"), "output_id_offset": id_offset},
            "gps": {"port": str(folder / Link.GPS)},
            "timing": {"port": str(folder / Link.TIMING)} | ({"car": our_car} if our_car else {}),
        }
        links_file = _links_file(folder, ends, mqtt)
        return cls(
            PtyCan(folder / "can"), {link: Pty(folder / link) for link in _SERIAL}, our_car, links_file
        )

    def plug(self, plugged: bool) -> None:
        """Pulls the CAN adapter out or puts it back. A real one only falls silent."""
        self.plugged = plugged
        if isinstance(self.can, PtyCan):
            (self.can.pty.plug if plugged else self.can.close)()

    def set_bus_off(self, off: bool) -> None:
        """The adapter hears nothing and refuses every frame. A real one only falls silent."""
        self.bus_off = off
        if isinstance(self.can, PtyCan):
            self.can.refuses = off

    def send(self, frames: list[Frame]) -> None:
        if self.plugged and not self.bus_off and frames:
            self.can.send(*frames)

    def write(self, link: Link, data: bytes) -> None:
        if data and link in self.serial:
            self.serial[link].send(data)

    def poll(self, now_s: float) -> list[Frame]:
        for port in self.serial.values():
            if isinstance(port, SerialLink):
                port.poll(now_s)
        frames = self.can.poll(now_s)
        return frames if self.plugged and not self.bus_off else []

    def close(self) -> None:
        for end in (self.can, *self.serial.values()):
            end.close()


def _links_file(folder: Path, links: Mapping[str, object], mqtt: MqttSettings | None) -> Path:
    path, radio = folder / "links.toml", {"mqtt": mqtt.model_dump(exclude_none=True)} if mqtt else {}
    path.write_text(tomlkit.dumps({"links": {**links, **radio}}), encoding="utf-8")
    return path
