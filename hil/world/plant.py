"""The simulated car: the vehicle model on the commanded driving, with its own battery and heat."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.arrays import Floats, between
from controller.model.driving import Follower, Run
from controller.model.heat import PerPart, ThermalParts
from controller.model.track.grid import Road
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import CRAWL_MPS, Vehicle
from controller.units import GRAVITY_MPS2
from hil.world.heat import FULL_WITHIN_J, Charged, Peak, Temperatures, Warming, charge_steps

_EASING_G = 0.3  # how hard the driver slows to a lower pace
_CAPS = np.linspace(0.0, 1.0, 16)  # tried at once, and again between the two best


@dataclass
class EnergyBalance:
    """Where the energy came from and where it went, in joules."""

    from_battery_j: float = 0.0  # its level at the start less its level now
    charged_j: float = 0.0
    road_j: float = 0.0
    brakes_j: float = 0.0
    powertrain_j: float = 0.0
    aux_j: float = 0.0
    kinetic_j: float = 0.0
    potential_j: float = 0.0


class Plant:
    def __init__(
        self,
        library: Path,
        vehicle: Vehicle,
        pack: Pack,
        energy_j: float,
        speed_mps: float,
        energy_factor: float,
        thermal: ThermalParts,
    ) -> None:
        self.vehicle, self.pack, self.energy_j, self.speed_mps = vehicle, pack, energy_j, speed_mps
        self._library, self._followers, self.energy_factor = library, dict[float, Follower](), energy_factor
        # For the mini-sector at hand. The factor is on a run's times, and leaves its speeds and energy alone.
        self.grip_share = self.time_factor = 1.0
        self.balance = EnergyBalance()
        self.least_j = self.most_j = energy_j
        self.thermal, self._has_heat = thermal, any(thermal)
        self.temperature_c = self._peak_c = thermal.start_c
        self.temperatures, self._power_share = Temperatures(), 1.0
        self._last_warming: Warming | None = None
        self._reach(thermal.start_c)

    @property
    def is_full(self) -> bool:
        return self.energy_j >= self.pack.max_j - FULL_WITHIN_J

    @property
    def peaks(self) -> tuple[Peak, ...]:
        each = zip(PerPart._fields, self.thermal, self._peak_c, strict=True)
        return tuple(Peak(name, peak_c, part.max_c) for name, part, peak_c in each if part)

    def temperatures_at(self, elapsed_s: float) -> Temperatures:
        """Some time into the last run that was committed."""
        last = self._last_warming
        return Temperatures.of(self.thermal, last.at_c(elapsed_s)) if last else self.temperatures

    def follower(self, grip_share: float) -> Follower:
        if grip_share not in self._followers:
            car = self.vehicle
            lateral, longitudinal = grip_share * car.lateral_grip, grip_share * car.longitudinal_grip
            car = replace(car, lateral_grip=lateral, longitudinal_grip=longitudinal)
            self._followers[grip_share] = Follower(self._library, car)
        return self._followers[grip_share]

    def try_out(self, road: Road, target_mps: Floats, gap_s: float, entry_mps: float | None = None) -> Run:
        """What the car would do; `commit` makes it happen."""
        factor = self.energy_factor
        room_j = (self.pack.max_j - self.energy_j) / factor
        run = self.follower(self.grip_share).follow(
            road, target_mps, entry_mps or self.speed_mps, gap_s, room_j, power_share=self._power_share
        )
        if self.time_factor != 1:
            run = run._replace(elapsed_s=self.time_factor * run.elapsed_s)
        if factor == 1:
            return run
        return run._replace(
            used_j=factor * run.used_j,
            powertrain_j=run.powertrain_j + (factor - 1) * run.energy_j,
            battery_heat_j=factor * run.battery_heat_j,
            motor_heat_j=factor * run.motor_heat_j,
            heat_by_node_j=factor * run.heat_by_node_j,
        )

    def eased(
        self, road: Road, run: Run, nodes: slice, time_s: float, slow: slice, easing_g: float = _EASING_G
    ) -> Run:
        """The run with its top speed cut at the `slow` nodes, to take about `time_s` over `nodes`."""
        speed_mps, first = run.speed_mps, slow.start
        braked_m = np.zeros(slow.stop - first)
        road.step_m[first : slow.stop - 1].cumsum(out=braked_m[1:])
        least_mps = speed_mps.copy()
        least_mps[slow] = np.sqrt(
            np.maximum(speed_mps[first] ** 2 - 2 * easing_g * GRAVITY_MPS2 * braked_m, 0)
        )
        double_m = 2 * self.time_factor * road.step_m[nodes.start : nodes.stop - 1]
        low_mps, high_mps = CRAWL_MPS, float(speed_mps.max())
        for _ in range(2):
            caps_mps = high_mps + (low_mps - high_mps) * _CAPS
            speeds_mps = np.minimum(speed_mps[nodes], np.maximum(least_mps[nodes], caps_mps[:, None]))
            times_s = (1 / (speeds_mps[:, 1:] + speeds_mps[:, :-1])) @ double_m
            index = min(max(int(times_s.searchsorted(time_s)), 1), len(_CAPS) - 1)
            high_mps, low_mps = caps_mps.item(index - 1), caps_mps.item(index)
        cap_mps = between(time_s, times_s, caps_mps)
        return self.try_out(road, np.minimum(speed_mps, np.maximum(least_mps, cap_mps)), run.gap_s)

    def stretched(self, run: Run, nodes: slice, time_s: float) -> Run:
        """The run with time lost evenly between two nodes. That takes only the auxiliary load."""
        first_s, last_s = run.elapsed_s.item(nodes.start), run.elapsed_s.item(nodes.stop - 1)
        more_s, aux_w = time_s - (last_s - first_s), self.energy_factor * self.vehicle.aux_power_w
        if abs(more_s) < 1e-10:
            return run
        lost_s = np.interp(run.elapsed_s, (first_s, last_s), (0.0, more_s))
        return run._replace(
            elapsed_s=run.elapsed_s + lost_s,
            used_j=run.used_j + aux_w * lost_s,
            aux_j=run.aux_j + aux_w * more_s,
        )

    def parked(self, run: Run, node: int, time_s: float) -> Run:
        """The run with a wait just before a node, switched off."""
        elapsed_s = run.elapsed_s.copy()
        elapsed_s[node:] += time_s
        return run._replace(elapsed_s=elapsed_s)

    def part_of(self, road: Road, run: Run, stages: int) -> Run:
        """The first stages of a run, which ends there."""
        nodes = slice(0, stages + 1)
        part = self.try_out(road[nodes], run.speed_mps[nodes], run.gap_s)
        return self.stretched(part, nodes, float(run.elapsed_s[stages]))

    def stages_within_battery(self, run: Run) -> int:
        if self.energy_j - run.most_j >= self.pack.min_j:
            return len(run.used_j) - 1
        return int(np.argmax(self.energy_j - run.used_j < self.pack.min_j)) - 1

    def warming(self, run: Run) -> Warming:
        return Warming(self.thermal, self.temperature_c, run)

    def overheats(self, run: Run) -> bool:
        peaks_c = self.warming(run).peak_c if self._has_heat else PerPart()
        return any(part and peak_c > part.max_c for part, peak_c in zip(self.thermal, peaks_c, strict=True))

    def commit(self, road: Road, run: Run) -> None:
        balance, energy_j, speed_mps = self.balance, run.energy_j, run.speed_mps.item(-1)
        balance.from_battery_j += energy_j
        balance.road_j += run.road_j
        balance.brakes_j += run.brake_j
        balance.powertrain_j += run.powertrain_j
        balance.aux_j += run.aux_j
        balance.kinetic_j += self.vehicle.kinetic_j(speed_mps) - self.vehicle.kinetic_j(self.speed_mps)
        balance.potential_j += self.vehicle.potential_j(road.height_m.item(-1))
        self.least_j = min(self.least_j, self.energy_j - run.most_j)
        self.most_j = max(self.most_j, self.energy_j - run.used_j.item(run.used_j.argmin()))
        self.energy_j -= energy_j
        self.speed_mps = speed_mps
        if self._has_heat:
            warming = self._last_warming = self.warming(run)
            self._reach(warming.peak_c, warming.end_c)

    def stand(self, time_s: float) -> None:
        self._reach(self.thermal.after_c(self.temperature_c, PerPart(), time_s))

    def charging(self, time_s: float, power_w: float | None, until_full: bool) -> list[Charged]:
        """What a charge would do, from now to its end. A battery that is full already stands for the time."""
        pack, until_full = self.pack, until_full and not self.is_full
        steps = [Charged(0.0, self.energy_j, self.temperature_c)]
        if not self._has_heat and power_w is None:
            time_s = min(time_s, float(pack.time_to_full_s(self.energy_j))) if until_full else time_s
            return [
                *steps,
                Charged(time_s, pack.after_charging_j(self.energy_j, time_s), self.temperature_c),
            ]
        most_w = math.inf if power_w is None else power_w
        for step in charge_steps(pack, self.thermal, self.vehicle.charging_heat_w, steps[0], time_s, most_w):
            steps.append(step)
            if until_full and step.energy_j >= pack.max_j - FULL_WITHIN_J:
                break
        return steps

    def charge(self, time_s: float, power_w: float | None, until_full: bool) -> list[Charged]:
        """The charger also carries the auxiliary load."""
        steps = self.charging(time_s, power_w, until_full)
        self._fill_to(steps[-1].energy_j)
        self._reach(*(each.temperature_c for each in steps))
        return steps

    def fit_pack(self, energy_j: float, battery_c: float) -> None:
        self._fill_to(energy_j)
        self._reach(self.temperature_c._replace(battery=battery_c))

    def _fill_to(self, energy_j: float) -> None:
        gained_j = energy_j - self.energy_j
        self.balance.charged_j += gained_j
        self.balance.from_battery_j -= gained_j
        self.energy_j += gained_j
        self.most_j = max(self.most_j, self.energy_j)

    def _reach(self, *in_turn_c: PerPart) -> None:
        self.temperature_c, self._peak_c = in_turn_c[-1], PerPart(*map(max, self._peak_c, *in_turn_c))
        self.temperatures = Temperatures.of(self.thermal, self.temperature_c)
        self._power_share = self.thermal.power_share(self.temperature_c)
