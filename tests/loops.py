"""Races that keep what the controller was told, what it answered and what it remembered."""

from dataclasses import dataclass, replace

from controller.config.draws import Draws
from controller.core import Controller, Memory
from controller.model.decision import Source
from controller.model.messages import Command, Observation
from controller.tactics.policy import paper
from hil.montecarlo.draw import draw
from hil.world.simulate import race_to_the_end
from hil.world.world import World
from tests.races import against

NO_CAUTIONS = {"yellows_per_hour": 0, "safety_cars_per_hour": 0, "reds_per_hour": 0}
EXACT_CAR = {"energy_sd": 0, "charging_sd": 0, "grip_sd": 0}


@dataclass(frozen=True)
class Step:
    observation: Observation
    command: Command
    memory: Memory


class Watched(Controller):
    """`sense` changes each observation, and `obey` each command."""

    def __init__(self, setup, policy=paper, source=Source.TABLES, sense=None, obey=None):
        super().__init__(setup, policy, source)
        self.steps, self._sense, self._obey = [], sense or (lambda observation: observation), obey

    def step(self, observation):
        command = super().step(self._sense(observation))
        self.steps.append(Step(observation, command, self.memory))
        return self._obey(observation, command) if self._obey else command

    def in_box(self, observation):
        return super().in_box(self._sense(observation))


def watch(scenario, setup=None, **how):
    """`setup` is what the controller is given, if that is not the truth."""
    controller = Watched(setup or scenario.setup, **how)
    return race_to_the_end(World(scenario), controller), controller.steps


def alone(scenario, minutes, soc=None, **changes):
    """With observations predicted some seconds ahead, as in the car."""
    start_j = scenario.start_j if soc is None else soc * scenario.pack.capacity_j
    return replace(
        against(scenario, duration_s=60.0 * minutes, **changes), live=scenario.live, start_j=start_j
    )


def lasting(scenario, minutes, soc=None, **changes):
    """Among the scenario's rivals."""
    return replace(alone(scenario, minutes, soc, **changes), timing=scenario.timing)


def with_car(scenario, **errors):
    """`errors` are keys of `[draws]`: energy, charging and grip."""
    return draw(replace(scenario, draws=Draws(**NO_CAUTIONS, **EXACT_CAR, **errors)), 0).scenario


def without_reserve(scenario):
    setup = scenario.setup
    pack = replace(setup.pack, reserve_j=0.0, reserve_sigmas=0.0)
    maps = replace(setup.maps, floor_j=setup.maps.floor_j - setup.pack.reserve_j)
    return replace(scenario, setup=replace(setup, pack=pack, maps=maps))


def keeping_to_green(race):
    cautions = race.setup.cautions.model_copy(update={"react": False})
    return replace(race, setup=replace(race.setup, cautions=cautions))
