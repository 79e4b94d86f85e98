"""Races under a series' rules, driven flat out with scripted stops."""

from dataclasses import replace

from controller.config.crew import RaceDriver, Tyres
from controller.config.rules import Rules
from controller.model.messages import Charge
from hil.world.events import Events
from hil.world.world import World
from tests.races import against, assert_every_change_of_order_is_recorded, flat_out, imbalance_j


def crew(**each):
    """Two drivers; the keys are those of the first."""
    return (RaceDriver(name="Driver A", **each), RaceDriver(name="Driver B"))


def series(scenario, *rivals, laps=4, drivers=(), tyres=None, events=None, periods=(), **rules):
    race = against(
        scenario,
        *rivals,
        rules=Rules(laps=laps, **rules),
        drivers=drivers,
        tyres=None if tyres is None else Tyres(**tyres),
    )
    pack = race.pack if race.setup.rules.plugs_in else replace(race.pack, connect_s=0.0)
    return replace(race, pack=pack, events=events or Events(), periods=periods)


def leave(charge_s=0.0, **more):
    return Charge(charge_s, True, **more)


def scripted(scenario, stops=None, obeys=True, seen=None):
    """`stops` gives the answer in the box after some laps. `seen` collects the observations."""
    world, stops = World(scenario), stops or {}
    while not world.over:
        if seen is not None:
            seen.append(world.truth())
        if world.in_box:
            told = stops[world.lap - 1]
            world.charge(told.charge_s, True, told.power_w, told.work, told.then_stand_s)
            continue
        driving = flat_out(world, world.lap in stops)
        world.drive(driving._replace(target_mps=world.within_zones(driving.target_mps)) if obeys else driving)
    result = world.result()
    assert result.finished
    assert abs(imbalance_j(result.energy_balance)) < 1.0
    if scenario.traffic:
        assert_every_change_of_order_is_recorded(world, result)
    return result
