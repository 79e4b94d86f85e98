"""The wall's MQTT client. paho has a thread of its own, and hands all that it hears to the event loop."""

import asyncio
import threading
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from boxlap.wall.address import Address
from boxlap.wall.wall import NOT_YET, Wall
from controller.links.radio.messages import FROM_THE_CAR

_MOST_UNREAD = 200  # messages; beyond these the broker has to wait


class Radio:
    def __init__(self, wall: Wall) -> None:
        self._wall, self._loop, self._broker = wall, asyncio.get_running_loop(), wall.config.broker
        self._topics = {self._broker.topic(name): name for name in FROM_THE_CAR}
        self._room, self._is_closed = threading.Semaphore(_MOST_UNREAD), False
        client = self._client = self._broker.client()
        client.on_connect, client.on_message = self._connected, self._received
        client.on_disconnect = lambda *_: self._tell("the connection was lost", if_connected=True)
        client.on_connect_fail = lambda *_: self._tell(
            "it cannot be reached; --serve-broker would start one here"
        )
        client.loop_start()

    def publish(self) -> None:
        """What is lost while the broker is away is repeated or expires."""
        for topic, payload in self._wall.outgoing(time.monotonic()):
            self._client.publish(self._broker.topic(topic), payload)

    async def close(self) -> None:
        self._is_closed = True
        self._client.disconnect()
        await asyncio.to_thread(self._client.loop_stop)

    def _connected(self, client: Client, _: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if not reason.is_failure:
            client.subscribe([(topic, 0) for topic in self._topics])
        self._tell(f"it refuses the wall ({str(reason).lower()})" if reason.is_failure else "")

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        # The car retains nothing, and an old message must not pass for news.
        if not message.retain and message.topic in self._topics and self._room.acquire(timeout=5.0):
            self._loop.call_soon_threadsafe(
                self._hear, self._topics[message.topic], bytes(message.payload), time.monotonic()
            )

    def _hear(self, topic: str, payload: bytes, at_s: float) -> None:
        self._room.release()
        self._wall.hear(topic, payload, at_s)

    def _tell(self, trouble: str, if_connected: bool = False) -> None:
        self._loop.call_soon_threadsafe(self._note, trouble, if_connected)

    def _note(self, trouble: str, if_connected: bool) -> None:
        wall, settings = self._wall, self._broker.settings
        if self._is_closed or trouble == wall.broker_trouble or (if_connected and wall.broker_trouble):
            return
        is_news, wall.broker_trouble = bool(trouble) or wall.broker_trouble != NOT_YET, trouble
        if is_news:
            words = f"broker {Address(settings.host or '', settings.port)}: {trouble or 'connected'}"
            wall.journal.note("broker", words, trouble=trouble or None)
