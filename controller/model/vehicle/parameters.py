"""The run-time parameters of the vehicle model."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from controller.arrays import Floats
from controller.config.car import Car
from controller.units import GRAVITY_MPS2, MPS_PER_KMH

CLEAN_AIR_S = 1000.0  # a gap to the car ahead at which no slipstream is left
CRAWL_MPS = 2.0  # the model works in distance, so it cannot stand still; this speed counts as stopped
BRAKING_MPS = 1.0  # a difference of speed that takes braking
_UNLIMITED_FORCE_G = 10.0

SpeedT = TypeVar("SpeedT", float, Floats)


@dataclass(frozen=True)
class Vehicle:
    """The order of the fields is the layout of the parameter array in C."""

    mass_kg: float
    max_power_w: float
    max_regen_w: float
    max_force_n: float
    efficiency: float  # battery terminals to wheel
    motor_loss_w: float  # at `max_force_n`
    battery_loss_w: float  # at `max_power_w`
    aux_power_w: float
    drag_kg_m: float  # force over speed squared
    downforce_kg_m: float
    rolling_resistance: float
    lateral_grip: float
    longitudinal_grip: float
    wake_drag_cut: float
    wake_downforce_cut: float
    wake_fade_s: float
    top_speed_mps: float

    @classmethod
    def of(cls, car: Car) -> "Vehicle":
        torque_nm = car.max_wheel_torque_nm
        unlimited_n = _UNLIMITED_FORCE_G * car.mass_kg * GRAVITY_MPS2
        return cls(
            mass_kg=car.mass_kg,
            max_power_w=1e3 * car.max_power_kw,
            max_regen_w=1e3 * car.max_regen_kw,
            max_force_n=torque_nm / car.wheel_radius_m if torque_nm else unlimited_n,
            efficiency=car.efficiency * car.losses.inverter_efficiency,
            motor_loss_w=1e3 * car.losses.motor_kw,
            battery_loss_w=1e3 * car.losses.battery_kw,
            aux_power_w=1e3 * car.aux_power_kw,
            drag_kg_m=0.5 * car.air_density_kg_m3 * car.drag_area_m2,
            downforce_kg_m=0.5 * car.air_density_kg_m3 * car.downforce_area_m2,
            rolling_resistance=car.rolling_resistance,
            lateral_grip=car.grip,
            longitudinal_grip=car.longitudinal_grip or car.grip,
            wake_drag_cut=car.slipstream.drag_cut,
            wake_downforce_cut=car.slipstream.downforce_cut,
            wake_fade_s=car.slipstream.fade_s,
            top_speed_mps=car.top_speed_kmh * MPS_PER_KMH,
        )

    def kinetic_j(self, speed_mps: SpeedT) -> SpeedT:
        return self.mass_kg / 2 * speed_mps**2

    @cached_property
    def array(self) -> Floats:
        return np.array(astuple(self), dtype=float)
