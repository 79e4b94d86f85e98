"""One step of the controller: each stage once, and what race control may change."""

from collections import Counter
from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.config.rules import Rules
from controller.core import Controller
from controller.estimation.belief import BeliefEstimator
from controller.model.decision import Source
from controller.safety.check import SafetyCheck
from controller.strategy.strategist import Strategist
from controller.tactics.policy import lookahead
from controller.tactics.tactical_planner import TacticalPlanner
from hil.world.periods import Period
from hil.world.simulate import race_to_the_end
from hil.world.world import World
from tests.loops import alone, lasting, watch

STAGES = (BeliefEstimator, Strategist, TacticalPlanner, SafetyCheck)


def test_each_stage_runs_once_in_a_step_and_none_runs_inside_another(scenario, monkeypatch):
    calls, running = [], []

    def watched(stage, method):
        def call(*arguments):
            assert not running
            running.append(stage)
            calls.append(stage)
            result = method(*arguments)
            running.pop()
            return result

        return call

    for stage in STAGES:
        monkeypatch.setattr(stage, "on_track", watched(stage, stage.on_track))
    race = replace(lasting(scenario, 12, soc=0.25), periods=(Period(Caution.YELLOW, 150, 300),))
    result = race_to_the_end(World(race), Controller(race.setup, lookahead, Source.TABLES))
    assert result.stops and result.decisions
    assert calls == list(STAGES) * Counter(calls)[Strategist]


def announcing(at_s, **length):
    return lambda observation: replace(observation, **length) if observation.time_s > at_s else observation


@pytest.mark.parametrize(("stated", "real"), [(40, 12), (12, 25)])
def test_a_race_whose_time_is_changed_goes_as_one_that_always_had_that_time(scenario, stated, real):
    race = alone(scenario, real, soc=0.5)
    misinformed = replace(race.setup, duration_s=60.0 * stated)
    always = watch(race)[0]
    told = watch(race, setup=misinformed, sense=announcing(30, race_end_s=60.0 * real))[0]
    untold = watch(race, setup=misinformed)[0]
    assert (told.finished, len(told.stops)) == (True, len(always.stops))
    assert told.laps == pytest.approx(always.laps, abs=0.02)
    assert untold.laps < always.laps - 0.1


def test_a_race_that_is_cut_to_a_number_of_laps_needs_no_stop(scenario):
    race = alone(scenario, 60, soc=0.5, rules=Rules(laps=5))
    result, steps = watch(race, setup=replace(race.setup, rules=Rules()), sense=announcing(30, race_laps=5))
    first, informed = steps[0].memory.target.plan, next(s for s in steps if s.observation.time_s > 30)
    assert first.stops and informed.observation.sector
    assert (informed.memory.target.plan.total_laps, informed.memory.target.plan.stops) == (5, 0)
    assert (result.finished, result.stops) == (True, ())


def test_a_race_whose_time_is_restored_is_planned_for_in_full(scenario):
    def cut_for_a_while(observation):
        return replace(observation, race_end_s=400.0) if 30 < observation.time_s < 60 else observation

    race = alone(scenario, 20, soc=0.4)
    assert watch(race, sense=cut_for_a_while)[0].laps == pytest.approx(watch(race)[0].laps, abs=0.03)


def test_a_short_stop_is_not_taken_for_traffic(scenario):
    result, steps = watch(alone(scenario, 6, rules=Rules(min_stops=1)))
    assert result.stops[0].charge_s < 30
    assert max(step.memory.history.parameters.late_s for step in steps) < 2
