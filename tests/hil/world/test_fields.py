from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

from controller.config.rules import Finish, Rules
from controller.model.decision import Interaction, Source
from controller.tactics.policy import POLICIES
from hil.timing.model import Timing
from hil.world.gain import gain_s
from hil.world.synthetic import synthetic_field
from hil.world.timetable import passages_s
from hil.world.traffic import Cause
from tests.races import REAL_RACES, against, race, real_scenario, rival


@pytest.mark.parametrize("name", REAL_RACES)
def test_real_field_is_raced_to_the_flag_on_the_c_solvers(name):
    result = race(real_scenario(name))
    assert result.finished
    assert np.mean([each.source is Source.SOLVER for each in result.decisions]) >= 0.99
    assert any(each.interaction is Interaction.DEFEND for each in result.decisions)


def changed_after(timing, time_s):
    """Every lap that starts after a time is slower, in another shape; every third car retires then."""
    entries = []
    for index, entry in enumerate(timing.entries):
        kept = [lap for lap in entry.laps if lap.end_s - lap.time_s <= time_s]
        later = [replace(lap, splits_s=(30.0, 60.0, 35.0), time_s=125.0) for lap in entry.laps[len(kept) :]]
        ends_s = accumulate([125.0] * len(later), initial=kept[-1].end_s)
        later = [replace(lap, end_s=end_s) for lap, end_s in zip(later, list(ends_s)[1:], strict=True)]
        entries.append(replace(entry, laps=tuple(kept + (later if index % 3 else []))))
    return Timing(timing.source, tuple(entries))


@pytest.mark.parametrize("field", ["built_in", "gr_cup"])
def test_changing_the_timing_after_a_time_changes_no_decision_before_it(scenario, field):
    scenario = scenario if field == "built_in" else real_scenario(field)
    scenario = replace(scenario, grid_position=20, setup=replace(scenario.setup, duration_s=1100.0))
    one, other = (
        [(each.time_s, each.rival, each.action, each.penalties_s) for each in race(each_race).decisions]
        for each_race in (scenario, replace(scenario, timing=changed_after(scenario.timing, 600.0)))
    )
    before = [each for each in one if each[0] <= 600]
    assert len(before) > 5
    assert other[: len(before)] == before
    assert other != one


def test_rival_passes_the_line_at_its_recorded_times_and_stops_in_the_pit_lane(setup):
    circuit, entry = setup.circuit, rival("1", [100.0, 104.0, 170.0, 100.0], stops=(2,))
    places = np.array([0.0, circuit.pit_exit, circuit.pit_entry])
    times_s = passages_s([entry], circuit, places, our_slot=1)[0]
    assert times_s[:5, 0] == pytest.approx([0, 100, 204, 374, 474])
    assert times_s[1:3, 2] - times_s[1:3, 1] == pytest.approx([times_s[0, 2] - times_s[0, 1]] * 2, rel=0.02)
    assert times_s[2, 1] - times_s[2, 0] > 70


def test_classification_counts_laps_to_the_flag_and_retirements(scenario):
    field = (rival("fast", [80.0] * 9), rival("slow", [130.0] * 6), rival("broken", [90.0] * 2))
    result = race(against(scenario, *field, duration_s=410.0))
    order = [(each.car, each.laps, each.finished) for each in result.classification]
    assert order == [("fast", 6, True), (None, 5, True), ("slow", 4, True), ("broken", 2, False)]
    assert result.standing.time_s > 480
    assert [each.rival for each in result.passes if each.cause is Cause.RETIRED] == ["broken"]


def test_at_the_time_limit_cars_are_classified_by_distance(scenario):
    result = race(
        against(scenario, rival("fast", [80.0] * 9), duration_s=420.0, rules=Rules(finish=Finish.TIME_LIMIT))
    )
    assert [each.laps for each in result.classification] == pytest.approx([5.25, result.laps], abs=0.01)


def test_synthetic_field_is_seeded_and_has_classes_and_stops(scenario):
    circuit, entries = scenario.setup.circuit, scenario.timing.entries
    assert len(entries) == 31
    assert len({entry.car_class for entry in entries}) == 5
    assert all(sum(lap.pit_in for lap in entry.laps[:25]) == 1 for entry in entries if len(entry.laps) > 25)
    assert synthetic_field(circuit, 3600, 31, 1) == scenario.timing != synthetic_field(circuit, 3600, 31, 2)


@pytest.mark.parametrize("seed", range(6))
def test_any_short_race_is_finished_within_the_battery(scenario, seed):
    rng = np.random.default_rng(seed)
    duration_s = rng.uniform(200, 1000)
    field = synthetic_field(scenario.setup.circuit, duration_s, 31, seed).entries
    start = against(scenario, *field, grid_position=int(rng.integers(1, 32)), duration_s=duration_s)
    start = replace(start, start_j=rng.uniform(0.12, 0.5) * scenario.pack.capacity_j)
    assert race(start, list(POLICIES.values())[seed % 2], seed).finished


def test_gain_is_the_time_gap_at_the_same_place(scenario):
    first, later = (
        race(against(scenario, rival("1", [50.0] * 9), grid_position=n, duration_s=300.0)) for n in (2, 2)
    )
    later = replace(later, trace=tuple(each._replace(time_s=each.time_s + 3) for each in later.trace))
    assert gain_s(first, later) == pytest.approx(3)
