"""The car file."""

from enum import StrEnum
from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.schema import Document, Table
from controller.config.thermal import Motor, Thermal

_MOST_TRANSFER = 0.33  # times the most grip, this is under 1: the driven axle's limit stays finite


class DrivenWheels(StrEnum):
    FRONT = "front"
    REAR = "rear"
    ALL = "all"


class Driver(Table):
    """How far the person at the wheel is from the optimal lap."""

    grip_share: float = Field(default=1.0, ge=0.2, le=1)  # of the grip in corners
    pedal_share: float = Field(default=1.0, ge=0.1, le=1)  # of the grip under braking and traction
    energy_factor: float = Field(default=1.0, ge=1, le=2)  # on the work of driving; the rest is braked away


class Losses(Table):
    """Losses on top of the car's constant `efficiency`."""

    inverter_efficiency: float = Field(default=1.0, ge=0.5, le=1)
    motor_kw: float = Field(default=0.0, ge=0, le=500)  # at full torque; grows with the square of torque
    battery_kw: float = Field(default=0.0, ge=0, le=500)  # at full power; grows with the square of power


class Slipstream(Table):
    drag_cut: float = Field(default=0.35, ge=0, le=0.9)
    downforce_cut: float = Field(default=0.25, ge=0, le=0.9)
    fade_s: float = Field(default=1.0, ge=0.05, le=10)


class Battery(Table):
    capacity_kwh: float = Field(ge=0.2, le=1000)
    min_soc: float = Field(default=0.05, ge=0, lt=1)
    max_soc: float = Field(default=0.95, gt=0, le=1)
    reserve_kwh: float = Field(default=0.1, ge=0, le=100)
    reserve_sigmas: float = Field(default=3.0, ge=0, le=10)
    connect_s: float = Field(default=0.0, ge=0, le=600)
    charge_curve: tuple[tuple[float, float], ...] = Field(default=(), max_length=100)  # if it is ever charged
    thermal: Thermal | None = None

    @field_validator("charge_curve")
    @classmethod
    def _rising_soc(cls, curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        for soc, power_kw in curve:
            if not 0 <= soc <= 1:
                raise ValueError(f"each point is [state of charge from 0 to 1, kW], but one has {soc:g}")
            if not 1 <= power_kw <= 5000:
                raise ValueError(f"charging power must be from 1 to 5000 kW, not {power_kw:g}")
        if any(low[0] >= high[0] for low, high in pairwise(curve)):
            raise ValueError("the states of charge must rise from point to point")
        return curve

    @model_validator(mode="after")
    def _usable_window(self) -> Self:
        if self.max_soc - self.min_soc < 0.1:
            raise ValueError("max_soc must be at least 0.1 above min_soc")
        return self


class Car(Document):
    name: str = "Unnamed car"
    mass_kg: float = Field(ge=50, le=10_000)
    max_power_kw: float = Field(ge=1, le=3000)
    max_regen_kw: float = Field(ge=0, le=10_000)
    max_battery_kw: float | None = Field(default=None, ge=1, le=10_000)
    efficiency: float = Field(ge=0.5, le=1)
    drag_area_m2: float = Field(ge=0.05, le=10)
    downforce_area_m2: float = Field(ge=-5, le=15)  # negative for lift
    rolling_resistance: float = Field(ge=0, le=0.1)
    cornering_loss: float = Field(default=0.0, ge=0, le=0.3)
    grip: float = Field(ge=0.3, le=3)
    longitudinal_grip: float | None = Field(default=None, ge=0.3, le=3)
    drive: DrivenWheels = DrivenWheels.ALL
    front_weight_share: float = Field(default=0.5, ge=0.2, le=0.8)
    cg_height_m: float = Field(default=0.0, ge=0, le=1.5)
    wheelbase_m: float = Field(default=2.7, ge=0.8, le=6)
    air_density_kg_m3: float = Field(default=1.2, ge=0.6, le=1.5)
    top_speed_kmh: float = Field(default=500.0, ge=30, le=500)
    max_wheel_torque_nm: float | None = Field(default=None, ge=20, le=100_000)
    wheel_radius_m: float = Field(default=0.34, ge=0.1, le=1)
    aux_power_kw: float = Field(default=0.0, ge=0, le=50)
    losses: Losses = Losses()
    slipstream: Slipstream = Slipstream()
    driver: Driver = Driver()
    motor: Motor = Motor()
    battery: Battery | None = None  # without one, energy is unlimited: enough for a single lap

    @model_validator(mode="after")
    def _motor_loss_has_a_torque(self) -> Self:
        if self.losses.motor_kw and self.max_wheel_torque_nm is None:
            raise ValueError("losses.motor_kw is the loss at full torque, so it needs max_wheel_torque_nm")
        return self

    @model_validator(mode="after")
    def _stays_on_its_wheels(self) -> Self:
        if self.cg_height_m > _MOST_TRANSFER * self.wheelbase_m:
            raise ValueError(f"cg_height_m may be at most {_MOST_TRANSFER} times wheelbase_m")
        return self

    @model_validator(mode="after")
    def _battery_can_drive(self) -> Self:
        if self.max_battery_kw is not None and self.max_battery_kw < 2 * self.aux_power_kw:
            raise ValueError("max_battery_kw must be at least twice aux_power_kw, or little is left to drive")
        return self
