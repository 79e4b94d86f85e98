"""Recorded starts in the simulated field."""

from dataclasses import replace

import pytest

from hil.world.starting_grid import starts
from hil.world.world import World
from tests.races import against, race, rival


def waiting(number, wait_s, lap_s=110.0):
    entry = rival(number, [lap_s] * 6)
    return replace(entry, laps=tuple(replace(lap, end_s=lap.end_s + wait_s) for lap in entry.laps))


GROUPS = (waiting("1", 0), waiting("2", 0, 111), waiting("31", 150, 100), waiting("32", 150, 101))


@pytest.mark.parametrize(
    ("slot", "ours_s", "rivals_s"),
    [(0, 0, [0.3, 0.6, 150, 150.3]), (2, 0.6, [0, 0.3, 150, 150.3]), (3, 150.3, [0, 0.3, 150, 150.6])],
)
def test_each_group_files_past_from_its_own_start(slot, ours_s, rivals_s):
    assert starts(GROUPS, slot) == (pytest.approx(ours_s), pytest.approx(rivals_s))


def test_our_grid_position_holds_in_a_recorded_rolling_start():
    entries = [waiting(str(car), 5.0 + car) for car in range(4)]
    assert starts(entries, 2) == (pytest.approx(6.3), [5, 6, 7, 8])


def test_later_group_waits_at_the_line_and_then_laps_at_its_own_pace(scenario):
    field = World(against(scenario, *GROUPS)).field
    assert field.distance_laps(2, 149.0) == 0
    assert field.times_s[2, :3, 0].tolist() == [150, 250, 350]


@pytest.mark.parametrize("grid_position", [1, 4])
def test_race_against_start_groups_is_finished(scenario, grid_position):
    assert race(against(scenario, *GROUPS, grid_position=grid_position, duration_s=400.0)).finished
