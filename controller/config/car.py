"""The car file."""

from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.schema import Document, Table
from controller.config.thermal import Motor, Thermal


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
    capacity_kwh: float = Field(ge=0.5, le=1000)
    min_soc: float = Field(default=0.05, ge=0, lt=1)
    max_soc: float = Field(default=0.95, gt=0, le=1)
    reserve_kwh: float = Field(default=0.1, ge=0, le=100)
    reserve_sigmas: float = Field(default=3.0, ge=0, le=10)
    connect_s: float = Field(default=0.0, ge=0, le=600)
    charge_curve: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=100)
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
    max_power_kw: float = Field(ge=2, le=3000)
    max_regen_kw: float = Field(ge=0, le=10_000)
    efficiency: float = Field(ge=0.5, le=1)
    drag_area_m2: float = Field(ge=0.05, le=10)
    downforce_area_m2: float = Field(ge=0, le=15)
    rolling_resistance: float = Field(ge=0, le=0.1)
    grip: float = Field(ge=0.3, le=3)
    longitudinal_grip: float | None = Field(default=None, ge=0.3, le=3)
    air_density_kg_m3: float = Field(default=1.2, ge=0.6, le=1.5)
    top_speed_kmh: float = Field(default=500.0, ge=60, le=500)
    max_wheel_torque_nm: float | None = Field(default=None, ge=20, le=100_000)
    wheel_radius_m: float = Field(default=0.34, ge=0.1, le=1)
    aux_power_kw: float = Field(default=0.0, ge=0, le=50)
    losses: Losses = Losses()
    slipstream: Slipstream = Slipstream()
    motor: Motor = Motor()
    battery: Battery | None = None  # without one, energy is unlimited: enough for a single lap

    @model_validator(mode="after")
    def _motor_loss_has_a_torque(self) -> Self:
        if self.losses.motor_kw and self.max_wheel_torque_nm is None:
            raise ValueError("losses.motor_kw is the loss at full torque, so it needs max_wheel_torque_nm")
        return self
