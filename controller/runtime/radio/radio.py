"""The car's end of the radio, as one more link of the control loop."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from controller.links.events import Chunk
from controller.links.radio.broker import Broker
from controller.links.radio.link import MqttLink
from controller.links.radio.messages import Lap
from controller.runtime.log.reader import last_records
from controller.runtime.radio.station import Station
from controller.runtime.supervisor import Supervisor

_RECALLED_BYTES = 50_000_000  # of the log's end: half an hour or so, and quick enough for a restart


class Radio:
    def __init__(
        self, supervisor: Supervisor, broker: Broker, speed: float, laps: Iterable[Lap] = ()
    ) -> None:
        self._station, self._link = Station(supervisor, broker, speed, laps), MqttLink(broker)
        self._supervisor, self.health = supervisor, self._link.health

    def poll(self, now_s: float) -> list[Chunk]:
        """Gives the orders that have come, and sends what is due."""
        orders = self._station.receive(self._link.poll(), now_s)
        try:
            self._link.send(self._station.due(now_s, self.health.connected))
        except Exception as error:  # the car races on without its wall
            if not self.health.fault:
                self._supervisor.record("link", link="mqtt", error=f"a message could not be made: {error!r}")
            self.health.fault, self.health.unsent = repr(error), self.health.unsent + 1
        return orders

    def fileno(self) -> None:
        return None

    def close(self) -> None:
        self._link.close()


def logged_laps(log: Path, race_id: int | None) -> list[Lap]:
    """The latest of a race, in order."""
    laps: dict[int, Lap] = {}
    for record in last_records(log, "lap", max(log.stat().st_size - _RECALLED_BYTES, 0)):
        if record.get("race_id") != race_id:
            break
        with suppress(ValueError):
            lap = Lap.model_validate(record)
            laps.setdefault(lap.lap, lap)
    return [laps[each] for each in sorted(laps)]
