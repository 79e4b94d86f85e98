"""One run's race, drawn from its seed. Each subject has its own stream, so fixing one moves no other."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.config.cautions import Caution
from controller.config.draws import Draws
from controller.core import Controller
from controller.model.decision import Source
from controller.model.heat import ThermalParts
from controller.tactics.policy import Policy
from hil.montecarlo.events import LEAST_GREEN_S, MOST_SDS, drawn_events, factor
from hil.world.periods import Period
from hil.world.result import Result
from hil.world.scenario import Scenario
from hil.world.simulate import race_to_the_end
from hil.world.timetable import Timetable
from hil.world.world import World


@dataclass(frozen=True)
class ModelError:
    """The simulated car, as multiples of the scenario's."""

    energy: float = 1.0
    charging: float = 1.0
    grip: float = 1.0
    cooling: float = 1.0  # stays 1 for a car without heat


@dataclass(frozen=True, eq=False)
class Drawn:
    scenario: Scenario
    rivals: Timetable
    luck: int | None  # the seed of the outcomes
    model_error: ModelError

    def race(
        self,
        policy: Policy,
        source: Source,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Result:
        world = World(self.scenario, self.luck, self.rivals)
        controller = Controller(self.scenario.setup, policy, source, clear_road=not self.scenario.traffic)
        return race_to_the_end(world, controller, progress)


def draw(scenario: Scenario, seed: int | None) -> Drawn:
    """Without a seed, the race as it stands, with the likeliest outcomes."""
    if seed is None:
        return Drawn(scenario, scenario.timetable, None, ModelError())
    draws, vehicle, pack = scenario.draws, scenario.vehicle, scenario.pack
    cooling = draws.cooling * factor(random.Random(f"{seed}/cooling"), draws.cooling_sd)
    error = ModelError(
        draws.energy * factor(random.Random(f"{seed}/energy"), draws.energy_sd),
        draws.charging * factor(random.Random(f"{seed}/charging"), draws.charging_sd),
        draws.grip * factor(random.Random(f"{seed}/grip"), draws.grip_sd),
        cooling if any(scenario.thermal) else 1.0,
    )
    # A charger that is at its limit stays there, however well the battery takes the charge.
    least_s = np.diff(pack.knots_j) / (1e3 * (scenario.setup.rules.charger_kw or np.inf))
    steps_s = np.maximum(-np.diff(pack.knots_to_full_s) / error.charging, least_s)
    is_recorded = scenario.timing.format is not None or bool(scenario.timetable.periods)
    drawn = replace(
        scenario,
        vehicle=replace(
            vehicle,
            lateral_grip=vehicle.lateral_grip * error.grip,
            longitudinal_grip=vehicle.longitudinal_grip * error.grip,
        ),
        pack=replace(pack, knots_to_full_s=np.append(steps_s[::-1].cumsum()[::-1], 0.0)),
        energy_factor=scenario.energy_factor * error.energy,
        thermal=ThermalParts(
            *(part and replace(part, cooling_w_k=part.cooling_w_k * cooling) for part in scenario.thermal)
        ),
        periods=scenario.periods or (() if is_recorded else tuple(_periods(scenario, seed))),
        events=drawn_events(scenario, seed, is_recorded),
    )
    return Drawn(drawn, _paced(scenario.timetable, draws, seed), seed if draws.outcomes else None, error)


def _periods(scenario: Scenario, seed: int) -> Iterator[Period]:
    draws, setup, stream = scenario.draws, scenario.setup, random.Random(f"{seed}/cautions")
    per_hour = {
        Caution.YELLOW: draws.yellows_per_hour,
        Caution.SAFETY_CAR: draws.safety_cars_per_hour,
        Caution.RED: draws.reds_per_hour,
        Caution.CODE_60: draws.code_60s_per_hour,
    }
    per_s, end_s = sum(per_hour.values()) / 3600, 0.0
    while per_s and (start_s := end_s + LEAST_GREEN_S + stream.expovariate(per_s)) < setup.duration_s:
        [caution] = stream.choices(list(per_hour), list(per_hour.values()))
        end_s = start_s + setup.cautions.expected_s(caution) * factor(stream, draws.caution_length_sd)
        yield Period(caution, start_s, end_s)


def _paced(table: Timetable, draws: Draws, seed: int) -> Timetable:
    """The rivals at a drawn pace. Each is back on its recorded times for every recorded caution."""
    cars, laps, marks = table.times_s.shape
    if not cars or not (draws.rival_pace_sd or draws.rival_lap_sd):
        return table
    stream = np.random.default_rng(random.Random(f"{seed}/rivals").getrandbits(64))
    noise = stream.standard_normal((laps + 1, cars)).clip(-MOST_SDS, MOST_SDS).T
    slower = draws.rival_pace_sd * noise[:, :1] + draws.rival_lap_sd * noise[:, 1:]
    starts_s, racing_s = (each.reshape(cars, -1) for each in (table.times_s, table.legs_s * ~table.in_lane))
    lost_s, green_s = racing_s * slower.repeat(marks, axis=1), 0.0
    ends_s = starts_s + table.legs_s.reshape(cars, -1)
    for period in table.periods:
        green = (green_s <= starts_s) & (ends_s <= period.start_s)
        mean = (lost_s * green).sum(axis=1) / np.maximum((racing_s * green).sum(axis=1), 1e-9)
        lost_s -= racing_s * green * mean[:, None]
        lost_s[(period.start_s < ends_s) & (starts_s < period.end_s)] = 0.0
        green_s = period.end_s
    late_s = lost_s.cumsum(axis=1) - lost_s
    return replace(table, times_s=table.times_s + late_s.reshape(cars, laps, marks))
