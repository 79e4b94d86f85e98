"""A GPS receiver or a timing feed, on a serial port or a pyserial URL."""

from collections.abc import Sequence
from pathlib import Path

import serial

from controller.config.links import SerialSettings
from controller.errors import InputError
from controller.links.events import Chunk, Link
from controller.links.port import Port, check_url
from controller.links.transport import Health, Transport

# A network connection whose far end has vanished raises nothing. Both feeds speak every second.
NETWORK_SILENCE_S = 10.0


class SerialLink(Transport[Chunk, bytes]):
    def __init__(self, link: Link, settings: SerialSettings, race_file: Path = Path("race.toml")) -> None:
        url, place, health = settings.port, f"links.{link}.port", Health()
        if url is None:
            raise InputError(race_file, "is missing", place)
        check_url(url, race_file, place)
        super().__init__(lambda: _Serial(link, url, settings.baud, health), health)


class _Serial:
    def __init__(self, link: Link, url: str, baud: int, health: Health) -> None:
        self._serial = serial.serial_for_url(url, baudrate=baud, timeout=0)
        self._link, self._port = link, Port(self._serial, health)
        self._networked = url.lower().startswith(("socket:", "rfc2217:"))
        self._heard_s: float | None = None

    def receive(self, now_s: float) -> list[Chunk]:
        data = self._port.read()
        if data or self._heard_s is None:
            self._heard_s = now_s
        if self._networked and now_s - self._heard_s > NETWORK_SILENCE_S:
            raise TimeoutError(f"nothing came for {NETWORK_SILENCE_S:g} s")
        return [Chunk(now_s, self._link, data)] if data else []

    def transmit(self, items: Sequence[bytes]) -> None:
        self._port.write(items)

    def descriptor(self) -> int | None:
        return self._port.descriptor

    def release(self) -> None:
        self._port.abandon()
        self._serial.close()
