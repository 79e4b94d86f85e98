"""Where the broker is, and the secrets that go with it. They are never in the race file, which is shared."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from controller.config.links import MqttSettings
from controller.config.text import decode, read_bytes
from controller.errors import InputError

if TYPE_CHECKING:
    from paho.mqtt.client import Client

KEY_VARIABLE, PASSWORD_VARIABLE = "BOXLAP_ORDER_KEY", "BOXLAP_MQTT_PASSWORD"
SHORTEST_KEY = 16  # characters
KEEPALIVE_S = 5  # a silent link is given up after twice this


@dataclass(frozen=True)
class Broker:
    settings: MqttSettings
    key: bytes | None = field(default=None, repr=False)  # that signs orders; text, in UTF-8
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    @classmethod
    def of(cls, settings: MqttSettings, links_file: Path) -> "Broker":
        """A secret is in the file that the settings name, or else in its environment variable."""
        folder = links_file.parent
        key, source = _secret(folder, settings.key_file, KEY_VARIABLE)
        if key is not None and len(key) < SHORTEST_KEY:
            raise InputError(source, f"a key needs at least {SHORTEST_KEY} characters, not {len(key)}")
        password, _ = _secret(folder, settings.password_file, PASSWORD_VARIABLE)
        ca_file = folder / settings.ca_file if settings.ca_file else None
        broker = cls(settings, None if key is None else key.encode(), password, ca_file)
        if ca_file:
            broker._tls()
        return broker

    def topic(self, name: str) -> str:
        return f"{self.settings.topic}/{name}"

    def client(self) -> "Client":
        """Set its callbacks, then call `loop_start`: it connects, and reconnects, in its own thread."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client = Client(CallbackAPIVersion.VERSION2, client_id=f"boxlap{os.urandom(8).hex()}")
        if self.settings.username:
            client.username_pw_set(self.settings.username, self.password)
        if self.settings.tls or self.ca_file:
            client.tls_set_context(self._tls())
        client.reconnect_delay_set(1, 2)
        client.connect_async(self.settings.host or "127.0.0.1", self.settings.port, KEEPALIVE_S)
        return client

    def _tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            cause = "holds no certificate" if isinstance(error, ssl.SSLError) else "cannot be read"
            raise InputError(self.ca_file or "links.mqtt.tls", f"{cause} ({error.strerror})") from None


def _secret(folder: Path, name: str | None, variable: str) -> tuple[str | None, Path | str]:
    if name is None:
        return os.environ.get(variable, "").strip() or None, variable
    path = folder / name.replace("\\", "/")
    return decode(read_bytes(path, 1), path).strip(), path
