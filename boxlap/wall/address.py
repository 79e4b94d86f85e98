"""Where the page and the broker listen."""

import ipaddress
import re
import socket
from dataclasses import dataclass

from controller.errors import BoxlapError

LOOPBACK = "127.0.0.1"
_FORM = re.compile(r"(?:(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):)?(?P<port>\d{1,5})", re.ASCII)


def is_loopback(host: str) -> bool:
    """By the name alone: what any other name resolves to is for its owner to choose."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        found = _FORM.fullmatch(text.strip())
        if found is None or int(found["port"]) > 65535:
            raise ValueError(f"{text!r} is not [HOST:]PORT; write it like 8000, 0.0.0.0:8000 or [::1]:8000")
        return cls(found["v6"] or found["host"] or LOOPBACK, int(found["port"]))

    @classmethod
    def of(cls, listener: socket.socket) -> "Address":
        return cls(*listener.getsockname()[:2])

    @property
    def from_here(self) -> "Address":
        """How this computer reaches a listener at this address."""
        return Address({"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host), self.port)

    def listen(self, option: str) -> socket.socket:
        """`option` is the one that chooses another address. Port 0 takes any that is free."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server((self.host, self.port), family=family)
        except (OSError, TypeError) as error:  # the latter for a name that is too long
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise BoxlapError(f"cannot listen on {self}: {cause}; choose another with {option}") from None
        # Its connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
