"""A pit wall for the injected clock: the car's station, with a list in place of the network."""

from controller.config.links import MqttSettings
from controller.links.radio.broker import Broker
from controller.links.radio.messages import Lap, OrderReply, State, decoded
from controller.links.radio.signing import signed
from controller.runtime.radio.station import Station
from tests.hil.bench.rig import EPOCH_S

KEY = b"a synthetic key for tests"
BROKER = Broker(MqttSettings(host="127.0.0.1"), KEY)
REPEAT_S = 2.0


class Wall:
    """Pass it to `rig.race` as `extra`. It gives each order at its time, and repeats it until the reply."""

    def __init__(self, *orders, is_up=lambda time_s: True, also=lambda wall, time_s: []):
        self.orders = [(at_s, number, *order) for number, (at_s, *order) in enumerate(orders, 1)]
        self.heard, self.packets = [], []  # each with its race time
        self._is_up, self._also, self._supervisor, self._asked_s = is_up, also, None, -1e9

    def of(self, kind):
        return [each for _, each in self.heard if isinstance(each, kind)]

    def last(self, kind):
        return next((each for _, each in reversed(self.heard) if isinstance(each, kind)), None)

    @property
    def replies(self):
        return {each.number: each for each in self.of(OrderReply) if each.source == "wall"}

    def __call__(self, raced, time_s):
        if raced.supervisor is not self._supervisor:
            self._supervisor = raced.supervisor
            self.station = Station(
                raced.supervisor, BROKER, laps=[Lap(**each) for each in raced.of_kind("lap")]
            )
        for packet in self.station.due(EPOCH_S + time_s, self._is_up(time_s)):
            self.packets.append((time_s, *packet))
            self.heard.append((time_s, decoded(*packet)))
        return self.station.receive([*self._order(time_s), *self._also(self, time_s)], EPOCH_S + time_s)

    def _order(self, time_s):
        if self.orders and self.orders[0][0] <= time_s and self.orders[0][1] in self.replies:
            self.orders, self._asked_s = self.orders[1:], -1e9
        if not self.orders or time_s < max(self.orders[0][0], self._asked_s + REPEAT_S):
            return []
        self._asked_s = time_s
        return [("orders", signed(KEY, self.last(State), *self.orders[0][1:]))]
