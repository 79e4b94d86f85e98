"""Stands between the car and its broker, on loopback, so that the bench can break the radio link."""

import select
import socket
import threading
from contextlib import suppress

_NAP_S = 0.02
_PATIENCE_S = 2.0


class Relay:
    def __init__(self, host: str, port: int) -> None:
        self.is_cut = False  # nothing gets through, and neither end is told, as out of the radio's range
        self.is_dead = False  # connections are closed, as by a broker that was killed
        self.carried_bytes = 0  # from the car
        self._broker, self._closing = (host, port), threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._peers: dict[socket.socket, socket.socket] = {}
        self._cars: set[socket.socket] = set()
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2 * _PATIENCE_S)

    def _run(self) -> None:
        with self._listener:
            while not self._closing.is_set():
                if self.is_dead:
                    self._hang_up(*self._peers)
                if self.is_cut and not self.is_dead:
                    self._closing.wait(_NAP_S)
                    continue
                for end in select.select([self._listener, *self._peers], [], [], _NAP_S)[0]:
                    if end is self._listener:
                        self._accept()
                    elif end in self._peers:
                        self._carry(end)
            self._hang_up(*self._peers)

    def _accept(self) -> None:
        car = self._listener.accept()[0]
        with suppress(OSError):
            if not self.is_dead:
                broker = socket.create_connection(self._broker, _PATIENCE_S)
                car.settimeout(_PATIENCE_S)
                self._peers |= {car: broker, broker: car}
                self._cars.add(car)
                return
        car.close()

    def _carry(self, end: socket.socket) -> None:
        with suppress(OSError):
            if data := end.recv(65536):
                self._peers[end].sendall(data)
                self.carried_bytes += len(data) * (end in self._cars)
                return
        self._hang_up(end, self._peers[end])

    def _hang_up(self, *ends: socket.socket) -> None:
        for end in ends:
            del self._peers[end]
            self._cars.discard(end)
            end.close()
