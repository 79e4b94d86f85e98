"""The vehicle model: a point mass over one stage of road, with constant forces.

The laps behind the maps, the mini-sector solver and the plant are all made from these expressions.
The state is kinetic energy in kJ/kg (speed squared over 2000) and forces are in g. Both are of order
one, and the motion is linear in them.
"""

from dataclasses import dataclass, fields
from typing import Any

import casadi as ca

from controller.model.vehicle.parameters import Vehicle
from controller.units import GRAVITY_MPS2

Expression = Any  # a CasADi symbol or a number

SPEED_SQUARED_PER_KINETIC = 2000.0
# Added under the root on both sides of the friction limit. The limit stays the same, and its norm gets
# a derivative where the car coasts on a straight.
_CONE_TIP_G = 0.5
_MOST_FADES = 40.0  # a wake is then lost in the rounding, and an exponential that underflows is slow


def kinetic(speed_mps: Expression) -> Expression:
    return speed_mps**2 / SPEED_SQUARED_PER_KINETIC


def speed(kinetic_energy: Expression) -> Expression:
    return (SPEED_SQUARED_PER_KINETIC * kinetic_energy) ** 0.5


def symbolic_vehicle() -> tuple[Expression, Vehicle]:
    """A parameter vector, and a vehicle whose fields are its entries."""
    vector = ca.SX.sym("vehicle", len(fields(Vehicle)))
    return vector, Vehicle(*ca.vertsplit(vector))


@dataclass(frozen=True)
class Setting:
    """A car on one stage of road, some seconds behind the car ahead."""

    car: Vehicle
    step_m: Expression
    curvature_1pm: Expression
    gap_s: Expression

    @property
    def weight_n(self) -> Expression:
        return self.car.mass_kg * GRAVITY_MPS2

    def load_g(self, kinetic_energy: Expression) -> Expression:
        """Weight plus downforce."""
        downforce_kg_m = self.car.downforce_kg_m * (1 - self.car.wake_downforce_cut * self._wake)
        return 1 + downforce_kg_m * SPEED_SQUARED_PER_KINETIC * kinetic_energy / self.weight_n

    def resistance_g(self, kinetic_energy: Expression) -> Expression:
        drag_kg_m = self.car.drag_kg_m * (1 - self.car.wake_drag_cut * self._wake)
        drag_g = drag_kg_m * SPEED_SQUARED_PER_KINETIC * kinetic_energy / self.weight_n
        return drag_g + self.car.rolling_resistance * self.load_g(kinetic_energy)

    def force_g(self, start: Expression, end: Expression) -> Expression:
        """The force at the tyres that takes the kinetic energy from `start` to `end`."""
        inertia_g = SPEED_SQUARED_PER_KINETIC * (end - start) / (2 * self.step_m * GRAVITY_MPS2)
        return inertia_g + self.resistance_g((start + end) / 2)

    def end(self, start: Expression, force_g: Expression) -> Expression:
        """The inverse of `force_g`, which is linear in `end`."""
        to_stop_g = self.force_g(start, 0)
        return (force_g - to_stop_g) / (self.force_g(0, 1) - self.force_g(0, 0))

    @property
    def _wake(self) -> Expression:
        return ca.exp(-ca.fmin(self.gap_s / self.car.wake_fade_s, _MOST_FADES))


@dataclass(frozen=True)
class Stage:
    """A stage as driven. The three forces are never negative. An `excess` must not be positive."""

    setting: Setting
    start: Expression
    end: Expression
    drive_g: Expression
    regen_g: Expression
    brake_g: Expression

    @classmethod
    def under(cls, setting: Setting, start: Expression, forces_g: Expression) -> "Stage":
        drive_g, regen_g, brake_g = ca.vertsplit(forces_g)
        return cls(setting, start, setting.end(start, drive_g - regen_g - brake_g), drive_g, regen_g, brake_g)

    @classmethod
    def between(cls, setting: Setting, start: Expression, end: Expression, regen: Expression) -> "Stage":
        """The stage that joins two speeds, braking on the motors first if `regen` is 1."""
        force_g = setting.force_g(start, end)
        slowing_g = ca.fmax(-force_g, 0)
        power_limit_g = setting.car.max_regen_w / (setting.weight_n * speed((start + end) / 2))
        regen_g = regen * ca.fmin(
            slowing_g, ca.fmin(power_limit_g, setting.car.max_force_n / setting.weight_n)
        )
        return cls(setting, start, end, ca.fmax(force_g, 0), regen_g, slowing_g - regen_g)

    @property
    def time_s(self) -> Expression:
        return 2 * self.setting.step_m / (speed(self.start) + speed(self.end))

    def grip_excess_g(self, force_g: Expression) -> Expression:
        """The friction ellipse, as a norm: its square would be neither convex nor well scaled."""
        car = self.setting.car
        lateral_g = self.setting.curvature_1pm * SPEED_SQUARED_PER_KINETIC * self._middle / GRAVITY_MPS2
        used = (force_g / car.longitudinal_grip) ** 2 + (lateral_g / car.lateral_grip) ** 2
        return ca.sqrt(used + _CONE_TIP_G**2) - ca.sqrt(
            self.setting.load_g(self._middle) ** 2 + _CONE_TIP_G**2
        )

    @property
    def drive_excess_g(self) -> Expression:
        return self.drive_g - self.setting.car.max_power_w / (self.setting.weight_n * speed(self._middle))

    @property
    def regen_excess_g(self) -> Expression:
        # One watt keeps the feasible set from being a single point in a car without regeneration.
        limit_w = self.setting.car.max_regen_w + 1
        return self.regen_g - limit_w / (self.setting.weight_n * speed(self._middle))

    @property
    def excess_g(self) -> Expression:
        """Grip, power and regeneration. Torque is a plain bound on the forces."""
        grip_g = self.grip_excess_g(self.drive_g - self.regen_g - self.brake_g)
        return ca.vertcat(grip_g, self.drive_excess_g, self.regen_excess_g)

    @property
    def drawn_j(self) -> Expression:
        """Energy for driving, before regeneration and the losses that grow with load."""
        return self.work_j(self.drive_g) / self.setting.car.efficiency

    @property
    def recovered_j(self) -> Expression:
        return self.work_j(self.regen_g) * self.setting.car.efficiency

    @property
    def load_loss_j(self) -> Expression:
        """Heat in the motor's windings and in the battery's resistance."""
        car = self.setting.car
        torque_share = (self.drive_g + self.regen_g) * self.setting.weight_n / car.max_force_n
        power_share = (self.drawn_j + self.recovered_j) / (self.time_s * car.max_power_w)
        return (car.motor_loss_w * torque_share**2 + car.battery_loss_w * power_share**2) * self.time_s

    @property
    def aux_j(self) -> Expression:
        return self.setting.car.aux_power_w * self.time_s

    @property
    def battery_j(self) -> Expression:
        return self.drawn_j - self.recovered_j + self.load_loss_j + self.aux_j

    @property
    def road_j(self) -> Expression:
        """Work against drag and rolling resistance."""
        return self.work_j(self.setting.resistance_g(self._middle))

    @property
    def powertrain_loss_j(self) -> Expression:
        efficiency = self.setting.car.efficiency
        return (1 - efficiency) * (self.drawn_j + self.work_j(self.regen_g)) + self.load_loss_j

    def work_j(self, force_g: Expression) -> Expression:
        return force_g * self.setting.weight_n * self.setting.step_m

    @property
    def _middle(self) -> Expression:
        return (self.start + self.end) / 2
