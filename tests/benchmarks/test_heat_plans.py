"""Plans with heat: their time, and how near they come to a fine-grid search."""

import time
from itertools import cycle

import numpy as np
import pytest

from boxlap.race import Race
from controller.model.heat import PerPart, ThermalParts
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, state
from tests.controller.strategy.hot_cars import KINDS, hot, race_by_laps, random_parts
from tests.controller.strategy.hot_grid import HotGrid

pytestmark = pytest.mark.benchmark(group="plans with heat")


def cpu_ms(planner, start):
    started = time.process_time()
    planner.solve(start)
    return 1e3 * (time.process_time() - started)


def built_in_cars(rng):
    return [ThermalParts.of(Race().car)] * 6


def overheating_cars(rng):
    """Heat costs these up to three laps in an hour."""
    return [random_parts(rng, KINDS[car % 3], car % 2) for car in range(6)]


@pytest.mark.parametrize("hours", [1, 6, 24])
@pytest.mark.parametrize("cars", [built_in_cars, overheating_cars])
def test_plan_with_heat_takes_under_20_ms_at_the_median(benchmark, setup, cars, hours):
    """Each car is near its limits, at ten times spread over the race."""
    rng, cases = np.random.default_rng(hours), []
    for parts in cars(rng):
        race = hot(setup, *parts)
        planner = Planner(race)
        for share in np.linspace(1, 0.1, 10):
            now_c = PerPart(*(part.max_c - rng.uniform(0, 5) if part else 0 for part in race.thermal))
            cases.append(
                (planner, state(race, share * hours * HOUR_S, rng.uniform(0.2, 0.9), temperature_c=now_c))
            )
    turns, hot_ms = cycle(cases), []
    benchmark.pedantic(lambda: hot_ms.append(cpu_ms(*next(turns))), rounds=len(cases))
    cold = Planner(hot(setup))
    cold_ms = np.median([cpu_ms(cold, start) for _, start in cases])
    median_ms, high_ms = np.percentile(hot_ms, [50, 99])
    benchmark.extra_info.update(median_ms=median_ms, p99_ms=high_ms, over_no_heat=median_ms / cold_ms)
    assert median_ms < 20


def test_plan_with_heat_is_within_a_thousandth_of_a_fine_grid(benchmark, setup):
    def loss(seed):
        race, start = race_by_laps(setup, seed, 26)
        return Planner(race).solve(start).finish_s / HotGrid(race, start).finish_s(race.rules.laps) - 1

    losses = benchmark.pedantic(lambda: [loss(seed) for seed in range(100, 124)], rounds=1)
    benchmark.extra_info.update(worst_loss=max(losses), median_loss=np.median(losses), least_loss=min(losses))
    assert max(losses) <= 1e-3
