"""No plan is worse than the first release's, which record_plans.py wrote to plans.json."""

import json
from pathlib import Path

import pytest

import boxlap
from controller.strategy.plan import RaceState
from tests.controller.strategy.fine_grid import FineGrid
from tests.release.record_plans import CARS, load
from tests.shared_data import shared

RACES = json.loads(Path(__file__).with_name("plans.json").read_text())
MOST_LOSS = 2e-4


def fine_grid_laps(race, elapsed_s, soc, in_box_s=None, **more):
    setup = race._loaded.setup
    kinetic_j = setup.vehicle.kinetic_j(setup.rolling_start_mps) if in_box_s is None else 0.0
    energy_j, left_s = soc * setup.pack.capacity_j, setup.duration_s - elapsed_s
    state = RaceState(left_s, energy_j, kinetic_j, elapsed_s=elapsed_s, stood_s=in_box_s, **more)
    return FineGrid(setup, state).best()[0]


@pytest.mark.parametrize(
    "race", RACES, ids=lambda race: f"{race['car']} {race['duration_s']} {race['rules']}"
)
def test_plan_loses_nothing_to_the_release(race, tmp_path):
    loaded = load(race, tmp_path, shared("tracks/spa_raceline.csv") if race["car"] in CARS else None)
    for released in race["plans"]:
        plan = boxlap.plan(loaded, **released["state"])
        assert plan.status in (released["status"], "optimal"), released
        if plan.status != released["status"]:
            continue
        if race["rules"].get("finish") == "time_limit" and plan.total_laps < released["total_laps"] * (
            1 - MOST_LOSS
        ):
            # For a part of an out-lap, the release drove flat out but lost a slow car's time in the pits.
            assert plan.stints[-1].laps < 1
            assert plan.laps >= fine_grid_laps(loaded, **released["state"]) * (1 - MOST_LOSS)
            continue
        assert plan.total_laps >= released["total_laps"] * (1 - MOST_LOSS), released
        if plan.total_laps == released["total_laps"]:
            assert plan.finish_s <= released["finish_s"] * (1 + MOST_LOSS), released
        assert plan.laps >= released["laps"] * (1 - MOST_LOSS), released


@pytest.mark.parametrize("rules", [{}, {"finish": "time_limit"}], ids=str)
def test_road_car_goes_no_further_on_less_battery(rules, tmp_path):
    spa = shared("tracks/spa_raceline.csv")
    whole, smaller = (
        boxlap.plan(load({"car": car, "duration_s": 86400, "rules": rules}, tmp_path, spa)) for car in CARS
    )
    assert whole.laps >= smaller.laps
