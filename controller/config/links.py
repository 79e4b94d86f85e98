"""The `[links]` table of the race file."""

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


class Links(Table):
    can: CanSettings = CanSettings()
    gps: SerialSettings = SerialSettings()
    timing: TimingSettings = TimingSettings()
