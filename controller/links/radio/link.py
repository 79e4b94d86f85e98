"""The car's connection to the broker. No call waits for the network, and no queue grows."""

import threading
import time
from collections import deque
from collections.abc import Iterable

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.reasoncodes import ReasonCode

from controller.links.radio.broker import Broker
from controller.links.radio.messages import ORDERS_TOPIC, Resend, State
from controller.links.radio.signing import MOST_ORDER_BYTES
from controller.links.transport import PATIENCE_S, Health

STALLED_S = 2.0  # real time without the broker's receipt for a state
_INBOX = 256
_READ_AT_ONCE = 32

Packet = tuple[str, bytes]  # a topic without its prefix, and a payload


class MqttLink:
    """A radio that has dropped out looks like an open connection. So states ask for receipts, and without
    those the link counts as down: what was sent meanwhile would only arrive late, and in a burst.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker, self.health = broker, Health()
        self._inbox: deque[Packet] = deque(maxlen=_INBOX)
        self._unconfirmed: deque[tuple[float, MQTTMessageInfo]] = deque()
        self._is_open, self._error = False, ""  # the client's thread sets these
        self._client = client = broker.client()
        client.suppress_exceptions = True
        client.on_connect, client.on_message = self._connected, self._heard
        client.on_connect_fail, client.on_disconnect = self._failed, self._disconnected
        client.loop_start()

    def poll(self) -> list[Packet]:
        """Call it often: it also brings `health` up to date."""
        unconfirmed, health, is_open = self._unconfirmed, self.health, self._is_open
        while unconfirmed and (not is_open or unconfirmed[0][1].is_published()):
            unconfirmed.popleft()
        stalled = bool(unconfirmed) and time.monotonic() - unconfirmed[0][0] > STALLED_S
        connected = is_open and not stalled
        health.losses += health.connected and not connected
        health.connected, health.error = connected, "the broker does not answer" if stalled else self._error
        return [self._inbox.popleft() for _ in range(min(len(self._inbox), _READ_AT_ONCE))]

    def send(self, packets: Iterable[Packet]) -> None:
        for topic, payload in packets:
            sent = self._client.publish(self._broker.topic(topic), payload, qos=int(topic == State.topic))
            self.health.sent += not sent.rc
            self.health.unsent += bool(sent.rc)
            if sent.rc == 0 and topic == State.topic:
                self._unconfirmed.append((time.monotonic(), sent))

    def close(self) -> None:
        self.health.connected = False
        self._client.disconnect()
        closer = threading.Thread(target=self._client.loop_stop, name="link closer", daemon=True)
        closer.start()
        closer.join(PATIENCE_S)

    def _connected(
        self, client: Client, data: object, flags: object, reason: ReasonCode, more: object
    ) -> None:
        if reason.is_failure:
            self._error = f"the broker refuses us ({reason})"
            return
        client.subscribe([(self._broker.topic(name), 0) for name in (ORDERS_TOPIC, Resend.topic)])
        self._is_open, self._error = True, ""

    def _failed(self, *ignored: object) -> None:
        self._error = f"no connection to {self._broker.settings.host}, port {self._broker.settings.port}"

    def _disconnected(self, *ignored: object) -> None:
        self._is_open, self._error = False, self._error or "the connection to the broker was lost"

    def _heard(self, client: Client, data: object, message: MQTTMessage) -> None:
        self._inbox.append((message.topic.rpartition("/")[2], bytes(message.payload[: MOST_ORDER_BYTES + 1])))
