"""A whole race in closed loop, with the controller in this process."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from controller.core import Controller
from controller.model.messages import Command
from controller.model.orders import Reply
from controller.tactics.policy import Policy
from hil.world.result import Result
from hil.world.scenario import Driving, Scenario
from hil.world.sensor_model import SensorModel
from hil.world.world import World


def simulate(
    scenario: Scenario,
    policy: Policy,
    seed: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Result:
    """`progress` is told the share of the race time that has passed."""
    controller = Controller(scenario.setup, policy, clear_road=not scenario.traffic)
    return race_to_the_end(World(scenario, seed), controller, progress)


def race_to_the_end(
    world: World, controller: Controller, progress: Callable[[float], None] = lambda share: None
) -> Result:
    setup, decisions, targets, estimates = world.scenario.setup, [], [], []
    sensors = SensorModel(world, world.scenario.live) if world.scenario.live else None
    waiting, replies = sorted(world.scenario.orders, key=lambda each: each.at_s), list[Reply]()
    while not world.over:
        observation = (sensors or world).observe()
        if waiting and (due := tuple(each.order for each in waiting if each.at_s <= observation.known_s)):
            observation, waiting = replace(observation, orders=due), waiting[len(due) :]
        if world.in_box:
            charge = controller.in_box(observation)
            decisions.append(charge.decision)
            replies += charge.replies
            world.charge(charge.charge_s, charge.then_leave, charge.power_w, charge.work, charge.then_stand_s)
            continue
        command = controller.step(observation)
        decisions.append(command.decision)
        replies += command.replies
        if observation.sector == 0 and controller.memory.target:
            targets.append(controller.memory.target)
            estimates.append(controller.memory.history.parameters)
            progress(
                min(
                    max(
                        observation.time_s / setup.duration_s,
                        (observation.lap - 1) / (setup.rules.laps or inf),
                    ),
                    1.0,
                )
            )
        (sensors or world).drive(driving_of(command))
    return replace(
        world.result(),
        decisions=tuple(filter(None, decisions)),
        plans=tuple(each.plan for each in targets),
        estimates=tuple(estimates),
        reserves_j=tuple(each.reserve_j for each in targets),
        replies=tuple(replies),
    )


def driving_of(command: Command) -> Driving:
    action, rival = (command.decision.action, command.decision.rival) if command.decision else (None, "")
    return Driving(command.target_mps, command.box, command.wait_for_flag, action, rival, command.must_save)
