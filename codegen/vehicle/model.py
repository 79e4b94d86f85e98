"""The vehicle model: a point mass over one stage of road, with constant forces.

The laps behind the maps, the mini-sector solver and the plant are all made from these expressions.
The state is kinetic energy in kJ/kg (speed squared over 2000) and forces are in g. Both are of order
one, and but for the cornering loss the motion is linear in them.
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
LIMITS = 4  # in `Stage.excess_g`
_NO_LIMIT_G = 10.0  # lifts the driven axle's limit where all wheels drive, and the car's own holds
_MOST_FADES = 40.0  # a wake is then lost in the rounding, and an exponential that underflows is slow


def kinetic(speed_mps: Expression) -> Expression:
    return speed_mps**2 / SPEED_SQUARED_PER_KINETIC


def speed(kinetic_energy: Expression) -> Expression:
    return (SPEED_SQUARED_PER_KINETIC * kinetic_energy) ** 0.5


def symbolic_vehicle() -> tuple[Expression, Vehicle]:
    """A parameter vector, and a vehicle whose fields are its entries."""
    vector = ca.SX.sym("vehicle", len(fields(Vehicle)))
    return vector, Vehicle(*ca.vertsplit(vector))


def limits_that_bind(car: Vehicle) -> int:
    """How many of `Stage.excess_g` a solver for this one car needs: the driven axle's is the last."""
    return LIMITS if car.driven_share < 1 else LIMITS - 1


@dataclass(frozen=True)
class Setting:
    """A car on one stage of road, some seconds behind the car ahead."""

    car: Vehicle
    step_m: Expression
    curvature_1pm: Expression
    gap_s: Expression
    gradient: Expression = 0.0  # rise over the distance along the road
    banking_rad: Expression = 0.0  # positive where the road leans to the left, the way of positive curvature
    power_share: Expression = 1.0  # of the car's full power, driving and regenerating

    @property
    def weight_n(self) -> Expression:
        return self.car.mass_kg * GRAVITY_MPS2

    def load_g(self, kinetic_energy: Expression) -> Expression:
        """What presses the tyres onto the road: weight, downforce, and the turn on a banking."""
        at_rest, per_kinetic = self._load_g
        return at_rest + per_kinetic * kinetic_energy

    def lateral_g(self, kinetic_energy: Expression) -> Expression:
        """What the tyres must give across the road."""
        at_rest, per_kinetic = self._lateral_g
        return at_rest + per_kinetic * kinetic_energy

    def resistance_g(self, kinetic_energy: Expression) -> Expression:
        """Drag, rolling resistance and the tyres' scrub in corners."""
        constant, linear, square = self._resistance_g
        return constant + (linear + square * kinetic_energy) * kinetic_energy

    def force_g(self, start: Expression, end: Expression) -> Expression:
        """The force at the tyres that takes the kinetic energy from `start` to `end`."""
        return self._inertia_g * (end - start) / 2 + self.gradient + self.resistance_g((start + end) / 2)

    def end(self, start: Expression, force_g: Expression) -> Expression:
        """The inverse of `force_g`, which is quadratic in the kinetic energy at the stage's middle."""
        constant, linear, square = self._resistance_g
        spare_g, slope = (
            force_g - self.gradient - constant + self._inertia_g * start,
            linear + self._inertia_g,
        )
        return 4 * spare_g / (slope + ca.sqrt(slope**2 + 4 * square * spare_g)) - start

    def most_drive_g(self, speed_mps: Expression) -> Expression:
        """By the power at the wheels, and at the battery's terminals, which also feed the windings."""
        car = self.car
        spare_w = car.max_battery_w - car.aux_power_w
        drawn_w_g = car.driver_energy_factor * self.weight_n * speed_mps / car.efficiency
        windings_w_g2 = car.motor_loss_w * (self.weight_n / car.max_force_n) ** 2
        battery_g = 2 * spare_w / (drawn_w_g + ca.sqrt(drawn_w_g**2 + 4 * windings_w_g2 * spare_w))
        return self.power_share * ca.fmin(car.max_power_w / (self.weight_n * speed_mps), battery_g)

    @property
    def most_regen_w(self) -> Expression:
        """At the wheels. What the windings lose on the way to the battery is kept in hand."""
        car = self.car
        return self.power_share * ca.fmin(
            car.max_regen_w, (car.max_battery_w + car.aux_power_w) / car.efficiency
        )

    def axle_regen_g(self, kinetic_energy: Expression) -> Expression:
        """The regeneration at which `Stage.axle_excess_g` is zero."""
        car, load_g = self.car, self.load_g(kinetic_energy)
        spare = ca.fmax(load_g**2 - (self.lateral_g(kinetic_energy) / car.lateral_grip) ** 2, 0)
        square, half_linear = car.longitudinal_grip**-2 - car.load_transfer**2, load_g * car.load_transfer
        axle_g = car.driven_share * (ca.sqrt(half_linear**2 + square * spare) - half_linear) / square
        return axle_g + (car.driven_share >= 1) * _NO_LIMIT_G

    @property
    def _inertia_g(self) -> Expression:
        """For each unit of kinetic energy gained in half the stage."""
        return SPEED_SQUARED_PER_KINETIC / (self.step_m * GRAVITY_MPS2)

    @property
    def _turning_g(self) -> Expression:
        """Level, and for each unit of kinetic energy. The curvature is that of the line seen from above."""
        return self.curvature_1pm * (1 - self.gradient**2) * SPEED_SQUARED_PER_KINETIC / GRAVITY_MPS2

    @property
    def _load_g(self) -> tuple[Expression, Expression]:
        downforce_kg_m = self.car.downforce_kg_m * (1 - self.car.wake_downforce_cut * self._wake)
        downforce_g = downforce_kg_m * SPEED_SQUARED_PER_KINETIC / self.weight_n
        weight_g = ca.sqrt(1 - self.gradient**2) * ca.cos(self.banking_rad)
        return weight_g, downforce_g + self._turning_g * ca.sin(self.banking_rad)

    @property
    def _lateral_g(self) -> tuple[Expression, Expression]:
        weight_g = ca.sqrt(1 - self.gradient**2) * ca.sin(self.banking_rad)
        return -weight_g, self._turning_g * ca.cos(self.banking_rad)

    @property
    def _resistance_g(self) -> tuple[Expression, Expression, Expression]:
        """As a polynomial in the kinetic energy."""
        car, (load_0, load_1), (lateral_0, lateral_1) = self.car, self._load_g, self._lateral_g
        drag_g = (
            car.drag_kg_m * (1 - car.wake_drag_cut * self._wake) * SPEED_SQUARED_PER_KINETIC / self.weight_n
        )
        return (
            car.rolling_resistance * load_0 + car.cornering_loss * lateral_0**2,
            drag_g + car.rolling_resistance * load_1 + 2 * car.cornering_loss * lateral_0 * lateral_1,
            car.cornering_loss * lateral_1**2,
        )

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
        slowing_g, middle = ca.fmax(-force_g, 0), (start + end) / 2
        motors_n = ca.fmin(setting.most_regen_w / speed(middle), setting.car.max_force_n)
        regen_g = regen * ca.fmin(
            slowing_g, ca.fmin(motors_n / setting.weight_n, setting.axle_regen_g(middle))
        )
        return cls(setting, start, end, ca.fmax(force_g, 0), regen_g, slowing_g - regen_g)

    @property
    def time_s(self) -> Expression:
        return 2 * self.setting.step_m / (speed(self.start) + speed(self.end))

    def grip_excess_g(self, force_g: Expression, transferred_g: Expression = 0) -> Expression:
        """The friction ellipse, as a norm: its square would be neither convex nor well scaled."""
        car, load_g = self.setting.car, self.setting.load_g(self._middle) + transferred_g
        lateral_g = self.setting.lateral_g(self._middle)
        used = (force_g / car.longitudinal_grip) ** 2 + (lateral_g / car.lateral_grip) ** 2
        return ca.sqrt(used + _CONE_TIP_G**2) - ca.sqrt(load_g**2 + _CONE_TIP_G**2)

    @property
    def axle_excess_g(self) -> Expression:
        """The driven axle has its share of the load and of the cornering, and all of the motors' force.

        Only that force transfers load: the friction brakes are taken to be balanced.
        """
        car = self.setting.car
        force_g = (self.drive_g - self.regen_g) / car.driven_share
        excess_g = self.grip_excess_g(force_g, car.load_transfer * force_g)
        return (car.driven_share < 1) * (excess_g + _NO_LIMIT_G) - _NO_LIMIT_G

    @property
    def drive_excess_g(self) -> Expression:
        return self.drive_g - self.setting.most_drive_g(speed(self._middle))

    @property
    def regen_excess_g(self) -> Expression:
        # One watt keeps the feasible set from being a single point in a car without regeneration.
        limit_w = self.setting.most_regen_w + 1
        return self.regen_g - limit_w / (self.setting.weight_n * speed(self._middle))

    @property
    def excess_g(self) -> Expression:
        """Grip, power, regeneration and the driven axle. Torque is a plain bound on the forces."""
        grip_g = self.grip_excess_g(self.drive_g - self.regen_g - self.brake_g)
        return ca.vertcat(grip_g, self.drive_excess_g, self.regen_excess_g, self.axle_excess_g)

    @property
    def drawn_j(self) -> Expression:
        """Energy for driving, before regeneration and the losses that grow with load."""
        return self._driving_j / self.setting.car.efficiency

    @property
    def recovered_j(self) -> Expression:
        return self.work_j(self.regen_g) * self.setting.car.efficiency

    @property
    def battery_heat_j(self) -> Expression:
        """The loss in the battery's resistance."""
        car = self.setting.car
        power_share = (self.drawn_j + self.recovered_j) / (self.time_s * car.max_power_w)
        return car.battery_loss_w * power_share**2 * self.time_s

    @property
    def windings_j(self) -> Expression:
        car = self.setting.car
        torque_share = (self.drive_g + self.regen_g) * self.setting.weight_n / car.max_force_n
        return car.motor_loss_w * torque_share**2 * self.time_s

    @property
    def motor_heat_j(self) -> Expression:
        """The loss in the gears, the motor and its windings. The inverter's goes elsewhere."""
        efficiency = self.setting.car.efficiency / self.setting.car.inverter_efficiency
        return (1 - efficiency) * (self._driving_j / efficiency + self.work_j(self.regen_g)) + self.windings_j

    @property
    def load_loss_j(self) -> Expression:
        return self.windings_j + self.battery_heat_j

    @property
    def aux_j(self) -> Expression:
        return self.setting.car.aux_power_w * self.time_s

    @property
    def battery_j(self) -> Expression:
        return self.drawn_j - self.recovered_j + self.load_loss_j + self.aux_j

    @property
    def road_j(self) -> Expression:
        """Work against drag, rolling resistance and scrub."""
        return self.work_j(self.setting.resistance_g(self._middle))

    @property
    def brake_j(self) -> Expression:
        """With what a driver whose speed is not smooth puts in and brakes away again."""
        return self.work_j(self.brake_g + (self.setting.car.driver_energy_factor - 1) * self.drive_g)

    @property
    def powertrain_loss_j(self) -> Expression:
        efficiency = self.setting.car.efficiency
        return (1 - efficiency) * (self.drawn_j + self.work_j(self.regen_g)) + self.load_loss_j

    def work_j(self, force_g: Expression) -> Expression:
        return force_g * self.setting.weight_n * self.setting.step_m

    @property
    def _driving_j(self) -> Expression:
        return self.setting.car.driver_energy_factor * self.work_j(self.drive_g)

    @property
    def _middle(self) -> Expression:
        return (self.start + self.end) / 2
