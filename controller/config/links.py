"""The `[links]` table of the race file."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from controller.config.schema import Table


class SignalSource(Table):
    """Where one input is in a team's DBC. Our value is `sign * (scale * theirs + offset)`."""

    signal: str = Field(min_length=1)
    message: str | None = Field(default=None, min_length=1)  # needed where the signal's name repeats
    id: int | None = Field(default=None, ge=0, le=0x1FFF_FFFF)  # on the bus, if not as in the DBC
    scale: float | None = None  # from the DBC's unit if not given
    offset: float = 0.0
    sign: Literal[1, -1] = 1
    min: float | None = None  # plausible, in our unit
    max: float | None = None
    values: dict[str, str | bool] = Field(default_factory=dict)  # their number or name = our state

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        message, _, signal = value.rpartition(".")
        return {"message": message or None, "signal": signal}

    @model_validator(mode="after")
    def _keeps_information(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale may not be 0")
        return self


class SignalSources(Table):
    race_time_s: SignalSource | None = None
    speed_mps: SignalSource | None = None
    distance_m: SignalSource | None = None
    soc: SignalSource | None = None
    pack_voltage_v: SignalSource | None = None
    pack_current_a: SignalSource | None = None
    in_pit: SignalSource | None = None
    charger: SignalSource | None = None
    flag: SignalSource | None = None
    pit_closed: SignalSource | None = None
    battery_c: SignalSource | None = None
    motor_c: SignalSource | None = None
    driver: SignalSource | None = None
    tyre_set: SignalSource | None = None
    pack: SignalSource | None = None
    penalty_s: SignalSource | None = None
    slow_zone: SignalSource | None = None
    slow_zone_start_m: SignalSource | None = None
    slow_zone_end_m: SignalSource | None = None
    slow_zone_speed_mps: SignalSource | None = None
    order_number: SignalSource | None = None
    order_value: SignalSource | None = None
    order: SignalSource | None = None

    @model_validator(mode="after")
    def _groups_are_whole(self) -> Self:
        zone = ("slow_zone_start_m", "slow_zone_end_m", "slow_zone_speed_mps")
        for keys, needed in ((("slow_zone", *zone), zone), (("order_number", "order_value"), ("order",))):
            given = [key for key in keys if getattr(self, key)]
            if given and (lacking := [key for key in needed if not getattr(self, key)]):
                raise ValueError(f"{given[0]} needs {' and '.join(lacking)} too")
        return self


class CanSettings(Table):
    """A replay needs no interface or channel."""

    interface: str | None = Field(default=None, min_length=1)  # any of python-can's
    channel: str | int | None = None
    bitrate: int | None = Field(default=None, ge=5000, le=1_000_000)
    fd: bool | None = None  # without it, only SocketCAN takes CAN FD frames
    data_bitrate: int | None = Field(default=None, ge=5000, le=15_000_000)  # asks for CAN FD too
    options: dict[str, Any] = Field(default_factory=dict)  # passed on to python-can
    dbc: str | None = Field(default=None, min_length=1)  # the team's, relative to the race file
    signals: SignalSources = SignalSources()
    output_id_offset: int = 0

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        mapped = self.signals != SignalSources()
        if mapped and self.dbc is None:
            raise ValueError("[links.can.signals] needs dbc, the file that defines those signals")
        if self.dbc is not None and not mapped:
            raise ValueError('dbc needs [links.can.signals], with lines like speed_mps = "VehicleSpeed"')
        for key in {"interface", "channel", "bitrate"} & self.options.keys():
            raise ValueError(f"{key} belongs under [links.can], not in options")
        return self


class SerialSettings(Table):
    port: str | None = Field(default=None, min_length=1)  # a device, or a pyserial URL
    baud: int = Field(default=9600, ge=300, le=12_000_000)


class TimingSettings(SerialSettings):
    car: str | None = Field(default=None, min_length=1)  # our own number in the feed

    @field_validator("car", mode="before")
    @classmethod
    def _number_as_text(cls, value: object) -> object:
        return str(value) if type(value) is int else value


class MqttSettings(Table):
    """The radio link to the pit wall. Without a host there is none. Files are relative to the race file."""

    host: str | None = Field(default=None, min_length=1, max_length=253)
    port: int = Field(default=1883, ge=1, le=65535)
    topic: str = Field(default="boxlap", min_length=1, max_length=60)  # the prefix of every topic
    key_file: str | None = Field(default=None, min_length=1)  # holds the key that signs orders
    username: str | None = Field(default=None, min_length=1)
    password_file: str | None = Field(default=None, min_length=1)
    tls: bool = False
    ca_file: str | None = Field(default=None, min_length=1)  # asks for TLS too
    max_kbit_s: float = Field(default=16.0, ge=12, le=10_000)  # with the headers of MQTT, TCP and IP
    order_life_s: float = Field(default=10.0, ge=1, le=120)

    @field_validator("host")
    @classmethod
    def _host_alone(cls, host: str | None) -> str | None:
        if host and (host.count(":") == 1 or not re.fullmatch(r"[\w.:%-]+", host, re.ASCII)):
            raise ValueError(f'is a name or an address alone, like "10.0.0.2", not {host!r:.60}; see port')
        if host and not all(0 < len(label) < 64 for label in host.removesuffix(".").split(".")):
            raise ValueError(f"{host!r:.60} is not a host's name")
        return host

    @field_validator("topic")
    @classmethod
    def _plain_topic(cls, topic: str) -> str:
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", topic):
            raise ValueError(f'is words with slashes between them, like "team/car7", not {topic!r}')
        return topic


class Links(Table):
    can: CanSettings = CanSettings()
    gps: SerialSettings = SerialSettings()
    timing: TimingSettings = TimingSettings()
    mqtt: MqttSettings = MqttSettings()
