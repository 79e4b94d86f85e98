"""The embedded MQTT broker: amqtt, behind a gate.

amqtt takes packets of any size, never drops a silent or a slow client, and ends a client's session for
whoever gives its name, before it has checked the password. So the gate reads each CONNECT first.
"""

import asyncio
import logging
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from amqtt.adapters import BufferReader, StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket

from boxlap.wall.address import is_loopback
from boxlap.wall.journal import Journal
from boxlap.wall.limits import RateLimit

MOST_PACKET_BYTES = 65_536
_MOST_CLIENTS = 64
_MOST_UNREAD_BYTES = 1_000_000
_CONNECT_S = 10.0
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "session_expiry_interval": 60,
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _TooLongError(Exception):
    pass


async def _packet(reader: asyncio.StreamReader) -> bytes:
    """Its length follows its first byte, at seven bits to a byte (MQTT 3.1.1, section 2.2.3)."""
    head, length = await reader.readexactly(1), 0
    for shift in (0, 7, 14):
        head += await reader.readexactly(1)
        length += (head[-1] & 0x7F) << shift
        if head[-1] < 0x80 and length <= MOST_PACKET_BYTES:
            return head + await reader.readexactly(length)
    raise _TooLongError


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self._transport = writer.transport

    def write(self, data: bytes) -> None:
        if self._transport.get_write_buffer_size() > _MOST_UNREAD_BYTES:
            self._transport.abort()
        if not self._transport.is_closing():
            self._transport.write(data)

    async def drain(self) -> None:
        """Nobody waits for a slow reader."""

    async def close(self) -> None:
        self._transport.close()


class _Gate:
    def __init__(self, broker: Broker, admits: Callable[[str], bool], journal: Journal) -> None:
        self._broker, self._admits, self._journal = broker, admits, journal
        self._guesses = RateLimit(per_s=0.5, burst=30)
        self._named: dict[str, tuple[asyncio.StreamWriter, asyncio.Task[None]]] = {}
        self.writers: set[asyncio.StreamWriter] = set()

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = (writer.get_extra_info("peername") or ("unknown",))[0]
        self.writers.add(writer)
        try:
            if reason := await self._admit(reader, writer, client):
                self._journal.refused("an MQTT client", client, reason)
        except _TooLongError:
            self._journal.refused("an MQTT packet", client, f"it is over {MOST_PACKET_BYTES:,} bytes")
        except (OSError, EOFError):  # it has gone, or fallen silent
            pass
        finally:
            self.writers.discard(writer)
            writer.close()

    async def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, client: str) -> str:
        """Returns when the client has left, or with the reason for which it is not let in."""
        first = await asyncio.wait_for(_packet(reader), _CONNECT_S)
        try:
            connect = await ConnectPacket.from_stream(BufferReader(first))
        except (AMQTTError, CodecError, MQTTError, NoDataError):
            return "it does not speak MQTT 3.1.1"
        now_s = time.monotonic()
        is_locked_out = self._guesses.is_spent(client, now_s) and not is_loopback(client)
        if is_locked_out or not self._admits(connect.password or ""):
            self._guesses.allows(client, now_s)
            writer.write(ConnackPacket.build(0, NOT_AUTHORIZED).to_bytes())
            return "its password is not the token"
        while earlier := self._named.get(connect.client_id):  # the radio dropped out, and this is it again
            earlier[0].transport.abort()
            await asyncio.wait([earlier[1]])
            if self._named.get(connect.client_id) is earlier:
                del self._named[connect.client_id]
        if len(self._named) >= _MOST_CLIENTS:
            return f"{_MOST_CLIENTS} are connected already"
        await self._relay(reader, writer, first, connect)
        return ""

    async def _relay(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, first: bytes, connect: ConnectPacket
    ) -> None:
        checked = asyncio.StreamReader()
        checked.feed_data(first)
        session = asyncio.create_task(
            self._broker.external_connected(StreamReaderAdapter(checked), _Writer(writer), "default")
        )
        entry = self._named[connect.client_id] = writer, session
        silent_s = 1.5 * connect.keep_alive or None  # as section 3.1.2.10 has it
        try:
            while not session.done():
                checked.feed_data(await asyncio.wait_for(_packet(reader), silent_s))
        finally:
            checked.feed_eof()
            await asyncio.wait([session], timeout=1.0)
            session.cancel()
            if self._named.get(connect.client_id) is entry:
                del self._named[connect.client_id]


@asynccontextmanager
async def embedded_broker(
    listener: socket.socket, admits: Callable[[str], bool], journal: Journal
) -> AsyncIterator[None]:
    """`admits` judges a client's password."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = Broker(dict(_CONFIG))
    await broker.start()
    gate = _Gate(broker, admits, journal)
    server = await asyncio.start_server(gate.serve, sock=listener)
    try:
        yield
    finally:
        server.close()
        for writer in gate.writers:
            writer.transport.abort()
        with suppress(TimeoutError):
            async with asyncio.timeout(2.0):
                while gate.writers:
                    await asyncio.sleep(0.01)
                await broker.shutdown()
