import json
import pickle
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from boxlap.race import Overrides, Race
from controller.config.cautions import Caution
from controller.config.draws import Draws
from controller.config.rules import Rules
from controller.config.tuning import TUNING
from controller.core import Controller
from controller.estimation.clear_air import Sample, refine, with_sample
from controller.estimation.traffic import TrafficSums
from controller.model.decision import Source
from controller.model.state import ParameterEstimate
from controller.runtime.log.memory import restored, stored
from controller.tactics.policy import POLICIES, paper
from controller.units import J_PER_KWH
from hil.montecarlo.draw import draw
from hil.world.periods import Period
from tests.loops import alone, lasting, watch, with_car, without_reserve
from tests.races import HOPELESS, against, rival
from tests.shared_data import shared

THIRDS = [1 / 3] * 3


def sampled(*laps):
    samples = ((),) * 3
    for lap in laps:
        for sector, sample in enumerate(lap):
            samples = with_sample(samples, sector, sample) if sample else samples
    return samples


def took(energy, time=1.0):
    return Sample(10 * time, 10.0, 1e6 * energy, 1e6)


def test_a_mini_sector_that_is_seen_more_often_does_not_count_for_more():
    whole, first_only = [took(1.3), took(1.0), took(1.0)], [took(1.3), None, None]
    learned = refine(ParameterEstimate(), sampled(whole, *[first_only] * 6), THIRDS, in_traffic=False)
    assert learned.consumption == pytest.approx(1.1, abs=0.003)


def test_one_spoiled_sample_does_not_move_the_estimate():
    exact, towed = [took(1.0)] * 3, [took(0.85), took(1.0), took(1.0)]
    learned = refine(ParameterEstimate(), sampled(exact, towed, exact), THIRDS, in_traffic=True)
    assert learned.consumption == pytest.approx(1.0, abs=1e-9)


def test_an_exact_model_is_found_exact_in_a_recorded_field():
    track, timing = (
        shared(name) for name in ("tracks/indianapolis.geojson", "timing/indianapolis_2023_imsa.csv")
    )
    race = Race(overrides=Overrides(track=track, timing=timing, duration_s=7200.0)).scenario
    _, steps = watch(replace(race, grid_position=30), policy=POLICIES["lookahead"])
    learned = steps[-1].memory.history.parameters
    assert abs(learned.consumption - 1) < learned.consumption_sd < 0.02


def test_laps_that_were_held_up_unseen_are_left_out():
    clear, held = [took(1.1)] * 3, [took(0.7, time=1.05)] * 3
    learned = refine(ParameterEstimate(), sampled(held, clear, held, clear, held), THIRDS, in_traffic=True)
    assert (learned.consumption, learned.lap_time) == pytest.approx((1.1, 1.0), abs=0.003)
    assert refine(ParameterEstimate(), sampled(held), THIRDS, in_traffic=True) == ParameterEstimate()


def test_the_standard_deviation_falls_as_more_of_the_lap_is_seen():
    laps = ([took(1.0)] * seen + [None] * (3 - seen) for seen in range(4))
    sds = [refine(ParameterEstimate(), sampled(lap), THIRDS, in_traffic=False).consumption_sd for lap in laps]
    assert TUNING.consumption_sd == sds[0] > sds[1] > sds[2] > sds[3]


def test_the_standard_deviation_is_the_size_of_the_error():
    stream, scores = random.Random(1), []
    for _ in range(300):
        truth = stream.gauss(1, TUNING.consumption_sd)
        laps = [[took(stream.gauss(truth, 0.08)) for _ in THIRDS] for _ in range(8)]
        learned = refine(ParameterEstimate(), sampled(*laps), THIRDS, in_traffic=False)
        scores.append((learned.consumption - truth) / learned.consumption_sd)
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_a_change_during_the_race_is_followed():
    dry, wet = [took(1.0)] * 3, [took(0.9, time=1.1)] * 3
    learned = refine(ParameterEstimate(), sampled(*[dry] * 20, *[wet] * 8), THIRDS, in_traffic=True)
    assert (learned.consumption, learned.lap_time) == pytest.approx((0.9, 1.1), abs=0.003)


@pytest.mark.parametrize(("energy", "charging"), [(1.0, 1.0), (1.1, 0.8), (0.9, 1.2)])
def test_the_plants_consumption_and_charging_rate_are_learned(scenario, energy, charging):
    result, steps = watch(with_car(alone(scenario, 20, soc=0.3), energy=energy, charging=charging))
    learned = steps[-1].memory.history.parameters
    assert result.finished
    assert (learned.consumption, learned.charging) == pytest.approx((energy, charging), abs=0.01)
    assert steps[18].memory.history.parameters.consumption == pytest.approx(energy, abs=0.02)


def test_a_car_with_less_grip_learns_its_lap_time(scenario):
    result, steps = watch(with_car(alone(scenario, 12), grip=0.93))
    lap_s = np.diff(result.standing.lines_s)
    assert lap_s[0] > steps[0].command.lap_time_s + 1.5
    assert steps[36].command.lap_time_s == pytest.approx(lap_s[4], abs=0.3)


@pytest.mark.parametrize("policy", POLICIES)
def test_traffic_and_cautions_do_not_bias_what_is_learned(scenario, policy):
    busy = replace(with_car(lasting(scenario, 30), energy=1.1), periods=(Period(Caution.YELLOW, 500, 750),))
    result, steps = watch(busy, policy=POLICIES[policy])
    assert result.finished
    assert len(result.decisions) > 10
    for step in steps[9::9]:
        learned = step.memory.history.parameters
        assert abs(learned.consumption - 1.1) < 3 * learned.consumption_sd + 0.01
        assert learned.lap_time == pytest.approx(1, abs=0.005)
    assert learned.consumption_sd < TUNING.consumption_sd


def stuck_behind(scenario, lap_s, duration_s, energy, policy):
    stuck = against(scenario, rival("7", [lap_s] * 40), grid_position=2, duration_s=duration_s, odds=HOPELESS)
    _, steps = watch(with_car(replace(stuck, live=scenario.live), energy=energy), policy=POLICIES[policy])
    memory = steps[80].memory
    assert sum(map(len, memory.history.samples.clear_air)) <= 2
    return memory.history.parameters


@pytest.mark.parametrize("policy", ["paper", "lookahead"])
def test_a_car_that_is_never_in_clear_air_learns_its_consumption(scenario, policy):
    learned = stuck_behind(scenario, 109.0, 2400.0, 1.15, policy)
    assert learned.consumption > 1.07
    assert learned.consumption_sd < 0.04


@pytest.mark.parametrize("policy", ["paper", "lookahead"])
def test_what_a_much_slower_car_saves_us_is_not_taken_for_thrift(scenario, policy):
    assert stuck_behind(scenario, 109.0, 1000.0, 1.0, policy).consumption == pytest.approx(1, abs=0.01)


def test_the_more_the_traffic_is_said_to_save_the_less_is_believed():
    def belief(allowed_j):
        tally = TrafficSums()
        for _ in range(20):
            tally = tally.add(0.25, Sample(10, 10, 1.1 * (1e6 + allowed_j), 1e6), allowed_j, consumption=1.1)
        return tally.estimate

    (clear, clear_sd), (towed, towed_sd) = belief(0.0), belief(-2e5)
    assert TrafficSums().estimate == (1.0, TUNING.consumption_sd)
    assert clear == pytest.approx(1 + 0.1 * 0.05**2 / (0.05**2 + 0.01**2))
    assert 1 < towed < clear
    assert clear_sd < towed_sd < TUNING.consumption_sd


def test_high_consumption_seen_on_the_first_lap_is_kept_when_the_rivals_show(scenario):
    leading = replace(against(scenario, rival("7", [125.0] * 4), duration_s=400.0), live=scenario.live)
    _, steps = watch(with_car(leading, energy=1.15))
    shown = next(index for index, step in enumerate(steps) if step.observation.reports)
    assert (
        steps[shown].memory.history.parameters.consumption
        == steps[shown - 1].memory.history.parameters.consumption
        > 1.1
    )


def test_a_first_lap_behind_a_car_that_the_feed_has_not_shown_teaches_nothing(scenario):
    behind = replace(
        against(scenario, rival("7", [115.0] * 5), grid_position=2, duration_s=400.0), live=scenario.live
    )
    result, steps = watch(behind)
    assert result.held_s > 5
    assert min(step.memory.history.parameters.consumption for step in steps) > 0.99


def test_noisy_sensors_widen_the_reserve_and_leave_the_estimate_true(scenario):
    stream, thirsty = random.Random(1), with_car(alone(scenario, 25), energy=1.1)

    def noisy(seen):
        return replace(
            seen,
            time_s=seen.time_s + stream.gauss(0, 0.05),
            speed_mps=abs(seen.speed_mps + stream.gauss(0, 0.3)),
            energy_j=seen.energy_j + stream.gauss(0, 0.03 * J_PER_KWH),
        )

    (result, steps), quiet = watch(thirsty, sense=noisy), watch(thirsty)[1]
    assert result.finished
    assert steps[-1].memory.history.parameters.consumption == pytest.approx(1.1, abs=0.03)
    assert steps[-1].memory.target.reserve_j > 3 * 0.03 * J_PER_KWH > quiet[-1].memory.target.reserve_j


def test_a_battery_that_corrects_its_level_is_not_taken_for_a_thirsty_car(scenario):
    def corrected(seen):
        return replace(seen, energy_j=seen.energy_j + J_PER_KWH * (seen.time_s < 250))

    _, steps = watch(alone(scenario, 10, soc=0.5), sense=corrected)
    assert max(step.memory.history.parameters.consumption for step in steps) < 1.01


def test_regeneration_that_a_full_battery_refuses_is_not_taken_for_consumption(scenario):
    _, steps = watch(alone(scenario, 5))
    assert max(step.memory.history.parameters.consumption for step in steps) < 1.01


@pytest.mark.parametrize("seed", range(12))
def test_a_thirsty_car_on_a_slow_charger_takes_the_flag(scenario, seed):
    """Short races from low charges, with many cautions. tests/benchmarks has the study in traffic."""
    stream = random.Random(seed)
    race = alone(scenario, stream.uniform(2, 20), soc=stream.choice([0.1, 0.13, 0.2, 0.4]))
    draws = Draws(energy=1.1, charging=0.8, yellows_per_hour=3, safety_cars_per_hour=3, reds_per_hour=1)
    assert draw(replace(race, draws=draws), seed).race(paper, Source.TABLES).finished


def test_the_learned_reserve_gets_a_thirsty_car_home_on_its_first_lap(scenario):
    thirsty = with_car(alone(scenario, 20, soc=0.1), energy=1.15)
    bare = without_reserve(thirsty)
    learned_only = replace(bare, setup=replace(bare.setup, pack=replace(bare.setup.pack, reserve_sigmas=3.0)))
    (unguarded, _), (guarded, _) = watch(bare), watch(learned_only)
    assert guarded.finished
    assert guarded.stops[0].lap == 1
    assert not unguarded.finished


def test_reserve_costs_a_true_model_under_0_3_percent(scenario):
    hour = alone(scenario, 60, rules=Rules(finish="time_limit"))  # where no wait for the flag can hide it
    (kept, _), (spent, _) = (
        watch(hour),
        watch(replace(without_reserve(hour), pack=replace(hour.pack, min_j=0.0))),
    )
    assert 0 < 1 - kept.laps / spent.laps < 0.003


def test_a_controller_that_is_handed_the_memory_answers_the_same(scenario):
    """As the supervisor's worker does, and a supervisor that resumes from its log."""
    race = with_car(alone(scenario, 15, soc=0.2), energy=1.1, charging=0.8)
    _, steps = watch(replace(race, periods=(Period(Caution.SAFETY_CAR, 500, 700),)))
    fresh = Controller(race.setup, paper, Source.TABLES)
    for before, step in pairwise(steps):
        if step.observation.from_box and step.observation.sector == 0:
            continue
        fresh.memory = restored(json.loads(json.dumps(stored(pickle.loads(pickle.dumps(before.memory))))), 2)
        assert fresh.memory == before.memory
        command = fresh.step(step.observation)
        assert np.array_equal(command.target_mps, step.command.target_mps)
        assert (command.box, fresh.memory.history.parameters) == (
            step.command.box,
            step.memory.history.parameters,
        )
