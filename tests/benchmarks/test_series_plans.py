"""Plans under a series' rules: against an exhaustive search and the plain planners, and their time."""

import gc
import time
from dataclasses import replace

import numpy as np
import pytest

from boxlap.race import Race
from boxlap.series import series_folder
from controller.model.decision import Source
from controller.model.heat import ThermalParts
from controller.strategy.plan import RaceState
from controller.strategy.planner import Planner
from controller.tactics.policy import lookahead
from hil.montecarlo.draw import draw
from tests.controller.strategy.series_cases import against_the_search, random_series

pytestmark = pytest.mark.benchmark(group="plans under a series' rules")


@pytest.fixture(scope="module")
def club():
    return Race(series_folder("club-24h") / "race.toml")


def test_small_races_are_within_a_fiftieth_of_a_percent_of_an_exhaustive_search(benchmark, setup):
    def shares():
        return {
            seed: max(found)
            for seed in range(400)
            if (found := against_the_search(*random_series(setup, seed)))
        }

    found = benchmark.pedantic(shares, rounds=1)
    missed = {seed: f"{share:.3%}" for seed, share in found.items() if share > 2e-4}
    benchmark.extra_info.update(races=len(found), missed=missed)
    assert not missed


def test_no_plan_of_a_drawn_day_takes_100_ms(benchmark, club, monkeypatch):
    """Four drivers, tyres and heat: every plan that the controller asks for, its rollouts' included."""
    cpu_ms, solve = [], Planner._solve

    def timed(*arguments, **keys):
        gc.disable()  # a collection would walk the simulator's record of the day, which the car does not hold
        started = time.process_time()
        plan = solve(*arguments, **keys)
        cpu_ms.append(1e3 * (time.process_time() - started))
        gc.enable()
        return plan

    monkeypatch.setattr(Planner, "_solve", timed)
    benchmark.pedantic(draw(club.scenario, 1).race, (lookahead, Source.TABLES), rounds=1)
    benchmark.extra_info.update(plans=len(cpu_ms), median_ms=np.median(cpu_ms), worst_ms=max(cpu_ms))
    print(f"\n{benchmark.extra_info}")
    assert max(cpu_ms) < 100


@pytest.mark.parametrize(("has_heat", "most"), [(False, 2e-4), (True, 5e-3)])
def test_what_the_narrow_search_of_a_long_race_costs(benchmark, club, has_heat, most):
    """A rule that asks nothing sends a race to that search, and the plain planners give its best."""
    setup = club.setup
    plain = replace(setup, drivers=(), tyres=None, thermal=setup.thermal if has_heat else ThermalParts())
    planners = (
        Planner(plain),
        Planner(replace(plain, rules=plain.rules.model_copy(update={"max_stops": 5000}))),
    )
    rng, kinetic_j = np.random.default_rng(0), setup.vehicle.kinetic_j(setup.rolling_start_mps)
    starts = [
        RaceState(left_s, rng.uniform(0.2, 0.95) * setup.pack.capacity_j, kinetic_j)
        for left_s in rng.uniform(6, 24, 40) * 3600
    ]

    def losses():
        return [1 - planners[1].solve(each).laps / planners[0].solve(each).laps for each in starts]

    lost = benchmark.pedantic(losses, rounds=1)
    benchmark.extra_info.update(median=np.median(lost), worst=max(lost))
    print(f"\n{benchmark.extra_info}")
    assert max(lost) < most
