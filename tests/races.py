"""Races for tests: synthetic rivals with chosen lap times, and checks that hold for any race."""

from dataclasses import replace
from functools import cache
from itertools import accumulate

import numpy as np

from boxlap.race import Overrides, Race
from controller.core import Controller
from controller.model.decision import Action
from controller.model.heat import ThermalMass, ThermalParts
from controller.model.odds import Odds
from controller.model.track.grid import LapKind
from controller.tactics.policy import paper
from hil.timing.model import Entry, Flag, Lap, Timing
from hil.world.scenario import Driving
from hil.world.simulate import race_to_the_end
from hil.world.traffic import Cause
from hil.world.world import World
from tests.cars import WITHOUT_HEAT
from tests.shared_data import shared

HOPELESS = Odds((-12.0,) * 9, 1.0)  # of a pass
WARM = ThermalParts(ThermalMass(2e5, 200, 25, 30, 55), ThermalMass(3e4, 100, 40, 40, 150))  # with no derate
REAL_RACES = {
    "gr_cup": ("indianapolis.geojson", "indianapolis_2025_grcup.csv"),
    "imsa": ("indianapolis.geojson", "indianapolis_2023_imsa.csv"),
    "spa": ("spa_raceline.csv", "spa_2019_wec.csv"),
    "f1": ("zandvoort_raceline.csv", "zandvoort_2024_f1.csv"),
    "le_mans": ("lemans.geojson", "lemans_2019_wec.csv"),
}


@cache
def real_scenario(name):
    track, timing = REAL_RACES[name]
    return Race(
        overrides=Overrides(
            car=WITHOUT_HEAT, track=shared(f"tracks/{track}"), timing=shared(f"timing/{timing}")
        )
    ).scenario


def rival(number, laps_s, stops=()):
    """`stops` are the laps that end in the pit lane."""
    laps = enumerate(zip(laps_s, accumulate(laps_s), strict=True), start=1)
    return Entry(
        number, "", tuple(Lap(n, lap_s, end_s, (), n in stops, n - 1 in stops) for n, (lap_s, end_s) in laps)
    )


def flagged(entry, start_s, end_s, flag=Flag.YELLOW):
    laps = (replace(lap, flag=flag if start_s < lap.end_s < end_s else Flag.GREEN) for lap in entry.laps)
    return replace(entry, laps=tuple(laps))


def against(scenario, *rivals, grid_position=1, **changes):
    timing = Timing("synthetic", rivals)
    return replace(
        scenario,
        timing=timing,
        grid_position=grid_position,
        live=None,
        setup=replace(scenario.setup, **changes),
    )


def imbalance_j(balance):
    spent_j = balance.road_j + balance.brakes_j + balance.powertrain_j + balance.aux_j + balance.kinetic_j
    return balance.from_battery_j + balance.charged_j - spent_j - balance.potential_j


def race(scenario, policy=paper, seed=None):
    """The result, after checking what must hold in every race."""
    world = World(scenario, seed)
    result = race_to_the_end(world, Controller(scenario.setup, policy))
    pack = scenario.pack
    assert (
        pack.min_j / pack.capacity_j
        <= result.min_soc
        < result.max_soc
        <= pack.max_j / pack.capacity_j + 1e-12
    )
    assert abs(imbalance_j(result.energy_balance)) < 1.0
    assert abs(result.energy_balance.from_battery_j - (scenario.start_j - world.plant.energy_j)) < 1.0
    if result.finished and world.sector == 0:
        assert_every_change_of_order_is_recorded(world, result)
    return result


def flat_out(world, box=False):
    """Orders that take no notice of the flags."""
    setup = world.scenario.setup
    lap = setup.maps.reference.profile(LapKind.of(world.from_box, box), 0)
    return Driving(lap.speed_mps[setup.grid.nodes(world.sector)], box, False, Action.OVERTAKE, "1")


def driven(scenario, *periods, stops=(), charge_s=30.0):
    """Flat out, with no controller."""
    world = World(replace(scenario, periods=periods))
    while not world.over:
        if world.in_box:
            world.charge(charge_s, then_leave=True)
        world.drive(flat_out(world, world.lap in stops))
    result = world.result()
    assert result.finished
    assert abs(imbalance_j(result.energy_balance)) < 1.0
    assert_every_change_of_order_is_recorded(world, result)
    return result


def assert_every_change_of_order_is_recorded(world, result):
    """At each mini-sector's end, the recorded passes must add up to how far we are up on each car."""
    sectors, checkpoints_s = world_checkpoints(world)
    ours = [
        moment
        for moment in result.trace
        if np.isclose(sectors, moment.laps % 1, atol=1e-12).any()
        and not (any(world.scenario.thermal) and _is_charging(result, moment.time_s))
    ]
    times_s = np.array([moment.time_s for moment in ours])
    lap = np.array([int(moment.laps) for moment in ours])
    sector = np.array([int(np.argmin(np.abs(sectors - moment.laps % 1))) for moment in ours])
    for car, entry in enumerate(world.field.entries):
        passes = [each for each in result.passes if each.rival == entry.number]
        gone_s = next((each.time_s for each in passes if each.cause is Cause.RETIRED), np.inf)
        theirs = (checkpoints_s[car].T[sector] <= times_s[:, None]).sum(axis=1)
        up = lap - theirs
        recorded = np.zeros(len(ours), dtype=int)
        for each in passes:
            recorded[times_s >= each.time_s - 1e-6] += 1 if each.by_us else -1
        racing = times_s < gone_s
        assert np.array_equal((up - up[0])[racing], recorded[racing]), f"car {entry.number}"


def _is_charging(result, time_s):
    """A car with heat is also traced within a spell of charging, whose passes are recorded at its end."""
    return any(stop.time_s < time_s < (stop.left_s or np.inf) for stop in result.stops)


def world_checkpoints(world):
    circuit = world.scenario.setup.circuit
    marks = [int(np.argmin(np.abs(world.field.places - start))) for start in circuit.sector_starts]
    return circuit.time_share(world.field.places[marks]), world.field.times_s[:, :, marks]
