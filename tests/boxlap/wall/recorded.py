"""What the car would have told the wall during a simulated race."""

from dataclasses import replace

from boxlap.wall.what_if import Live
from controller.core import Controller
from controller.links.radio.messages import decoded, encoded
from controller.runtime.radio.planning import planning_message
from controller.tactics.policy import paper
from hil.world.simulate import race_to_the_end
from hil.world.world import World


class Recording(Controller):
    def __init__(self, setup, policy, told):
        super().__init__(setup, policy)
        self._told = told
        self.steps = {}  # by lap and mini-sector, which is None in the box

    def step(self, observation):
        if (observation.lap, observation.sector) == (2, 0):
            history = self.memory.history
            history = replace(history, parameters=replace(history.parameters, **self._told))
            self.memory = replace(self.memory, history=history)
        command = super().step(observation)
        self.steps[observation.lap, observation.sector] = observation, False, self.memory
        return command

    def in_box(self, observation):
        charge = super().in_box(observation)
        self.steps.setdefault((observation.lap, None), (observation, True, self.memory))
        return charge

    def live(self, lap, sector, rivals=()):
        planning = decoded("planning", encoded(planning_message(*self.steps[lap, sector])))
        return Live(planning, list(rivals), planning.observation.time_s, 60.0, False)


def recorded(scenario, policy=paper, **told):
    """`told` are parameters of the car, which the controller is given as lap 2 starts."""
    controller = Recording(scenario.setup, policy, told)
    return controller, race_to_the_end(World(scenario, None), controller)
