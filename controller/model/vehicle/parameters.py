"""The run-time parameters of the vehicle model."""

import math
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from controller.arrays import Floats
from controller.config.car import Car, DrivenWheels
from controller.units import GRAVITY_MPS2, MPS_PER_KMH

CLEAN_AIR_S = 1000.0  # a gap to the car ahead at which no slipstream is left
CRAWL_MPS = 2.0  # the model works in distance, so it cannot stand still; this speed counts as stopped
BRAKING_MPS = 1.0  # a difference of speed that takes braking
LIMP_SHARE = 0.02  # of full power: no derating leaves less, for the same reason. Matches BL_LIMP_SHARE
_UNLIMITED_FORCE_G = 10.0
_UNLIMITED_W = 1e9
_MOST_LIFT = 0.8  # of the weight; the speed at which lift takes this is the car's top speed

NumberT = TypeVar("NumberT", float, Floats)


@dataclass(frozen=True)
class Vehicle:
    """The order of the fields is the layout of `bl_car` in C; those without a default are `bl_vehicle`."""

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
    lateral_grip: float  # both as far as the driver uses them
    longitudinal_grip: float
    wake_drag_cut: float
    wake_downforce_cut: float
    wake_fade_s: float
    top_speed_mps: float
    inverter_efficiency: float = 1.0  # the part of `efficiency` whose loss does not heat the motor
    max_battery_w: float = _UNLIMITED_W  # at the terminals, either way
    driven_share: float = 1.0  # of the load, on the driven wheels
    load_transfer: float = 0.0  # load onto the driven wheels over driving force; negative at the front
    cornering_loss: float = 0.0  # resistance in g at a lateral 1 g
    driver_energy_factor: float = 1.0

    @classmethod
    def of(cls, car: Car) -> "Vehicle":
        torque_nm = car.max_wheel_torque_nm
        unlimited_n = _UNLIMITED_FORCE_G * car.mass_kg * GRAVITY_MPS2
        transfer = car.cg_height_m / car.wheelbase_m
        driven_share, load_transfer = {
            DrivenWheels.FRONT: (car.front_weight_share, -transfer),
            DrivenWheels.REAR: (1 - car.front_weight_share, transfer),
            DrivenWheels.ALL: (1.0, 0.0),
        }[car.drive]
        downforce_kg_m = 0.5 * car.air_density_kg_m3 * car.downforce_area_m2
        most_lift_n = _MOST_LIFT * car.mass_kg * GRAVITY_MPS2
        lifting_mps = math.sqrt(most_lift_n / -downforce_kg_m) if downforce_kg_m < 0 else math.inf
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
            downforce_kg_m=downforce_kg_m,
            rolling_resistance=car.rolling_resistance,
            lateral_grip=car.grip * car.driver.grip_share,
            longitudinal_grip=(car.longitudinal_grip or car.grip) * car.driver.pedal_share,
            wake_drag_cut=car.slipstream.drag_cut,
            wake_downforce_cut=car.slipstream.downforce_cut,
            wake_fade_s=car.slipstream.fade_s,
            top_speed_mps=min(car.top_speed_kmh * MPS_PER_KMH, lifting_mps),
            inverter_efficiency=car.losses.inverter_efficiency,
            max_battery_w=1e3 * car.max_battery_kw if car.max_battery_kw else _UNLIMITED_W,
            driven_share=driven_share,
            load_transfer=load_transfer,
            cornering_loss=car.cornering_loss,
            driver_energy_factor=car.driver.energy_factor,
        )

    def charging_heat_w(self, power_w: float) -> float:
        """The loss in the battery's resistance."""
        return self.battery_loss_w * (power_w / self.max_power_w) ** 2

    def kinetic_j(self, speed_mps: NumberT) -> NumberT:
        return self.mass_kg / 2 * speed_mps**2

    def potential_j(self, height_m: NumberT) -> NumberT:
        return self.mass_kg * GRAVITY_MPS2 * height_m

    @cached_property
    def array(self) -> Floats:
        return np.array(astuple(self), dtype=float)
