"""Synthetic duels, small enough to follow on paper."""

from dataclasses import replace

import pytest
from pytest import approx

from hil.calibration.encounters import find_encounters
from hil.calibration.laps import sort_laps
from hil.timing.model import Flag, Timing
from tests.hil.calibration.synthetic import MIN_GAP_S, THIRDS, entry, race, slowed_after

SLOW = (31.0, 31.0, 41.0)
FAST = (30.0, 30.0, 40.0)


def encounters(*entries, loops=THIRDS):
    return find_encounters(sort_laps(Timing("synthetic", entries)), loops, MIN_GAP_S)


def passes(*entries):
    return [(each.attacker, each.defender, each.lap) for each in encounters(*entries) if each.passed]


def chaser(**marks):
    """13.2 s behind and 1 s a sector quicker: 0.2 s behind at the first loop of lap 5, then past."""
    return entry("fast", [FAST] * 12, start_s=13.2, **marks)


def test_quicker_car_is_held_in_one_sector_and_passes_in_the_next():
    held, passed = encounters(entry("slow", [SLOW] * 12), chaser())
    assert (held.lap, held.start, held.end, held.passed) == (5, 0.0, 0.3, False)
    assert (passed.lap, passed.start, passed.end, passed.passed) == (5, 0.3, 0.6, True)
    assert (held.gap_s, passed.gap_s, passed.advantage_s) == approx((1.2, 0.2, 1.0))
    assert (passed.attacker, passed.defender) == ("fast", "slow")


def test_lapping_a_car_is_a_pass():
    # 10 s a lap quicker: the leader ends its lap 11 at 1,100 s, as the other car ends lap 10 at 1,105 s.
    lapped = entry("slow", [(33.0, 33.0, 44.0)] * 14, start_s=5.0)
    assert passes(entry("fast", [FAST] * 15), lapped) == [("fast", "slow", 11)]


def test_timing_sectors_join_across_a_loop_without_a_place():
    (joined,) = encounters(entry("slow", [SLOW] * 12), chaser(), loops=(None, 0.6, 1.0))
    assert (joined.start, joined.end, joined.passed) == (0.0, 0.6, True)
    assert (joined.gap_s, joined.advantage_s) == approx((1.2, 2.0))


@pytest.mark.parametrize("marks", [{"pit_in": {5: True}}, {"pit_out": {5: True}}])
def test_place_lost_on_an_in_lap_or_an_out_lap_is_no_pass(marks):
    assert encounters(entry("slow", [SLOW] * 12, **marks), chaser()) == []


def test_place_lost_in_a_stop_that_the_file_does_not_mark_is_no_pass():
    assert passes(entry("slow", [SLOW] * 4 + [(71.0, 31.0, 41.0)] + [SLOW] * 7), chaser()) == []


def test_place_lost_on_the_lap_of_a_retirement_is_no_pass():
    assert encounters(entry("slow", [SLOW] * 5), chaser()) == []


@pytest.mark.parametrize("flag", [Flag.YELLOW, Flag.SAFETY_CAR, Flag.RED])
@pytest.mark.parametrize("lap", [4, 5])
def test_lap_that_starts_or_ends_neutralised_yields_no_pass(flag, lap):
    assert encounters(entry("slow", [SLOW] * 12, flag={lap: flag}), chaser(flag={lap: flag})) == []


@pytest.mark.parametrize("yellow", [(45.0, 45.0, 60.0), (31.0, 40.0, 41.0)], ids=["whole lap", "slow zone"])
def test_yellow_yields_no_pass_in_a_file_without_flags(yellow):
    slow = entry("slow", [SLOW] * 4 + [yellow] + [SLOW] * 7)
    fast = entry("fast", [FAST] * 4 + [[each - 1 for each in yellow]] + [FAST] * 7, start_s=13.2)
    assert passes(slow, fast) == []


def test_start_behind_a_safety_car_yields_no_encounter_in_a_file_without_flags():
    parade = [(45.0, 45.0, 60.0)] * 6
    found = encounters(entry("a", parade + [FAST] * 14), entry("b", parade + [FAST] * 14, start_s=0.3))
    assert min(each.lap for each in found) > 6


def test_places_that_change_on_the_opening_laps_are_no_passes():
    assert encounters(entry("slow", [SLOW] * 12), entry("fast", [FAST] * 12, start_s=0.2)) == []


def test_car_held_up_for_laps_on_end_keeps_the_pace_it_showed_in_clear_air():
    # It closes from 12.4 s to 0.4 s in four laps, and then follows.
    follower = entry("fast", [FAST] * 4 + [SLOW] * 8, start_s=12.4)
    found = [each for each in encounters(entry("slow", [SLOW] * 12), follower) if each.start == 0]
    assert [each.lap for each in found] == list(range(5, 13))
    assert [each.advantage_s for each in found] == approx([1.0] * 8)


def test_car_whose_pace_has_just_changed_is_left_out():
    wet = [(33.0, 33.0, 44.0)] * 8
    found = encounters(entry("a", [FAST] * 4 + wet), entry("b", [FAST] * 4 + wet, start_s=0.3))
    assert {each.lap for each in found} & {4, 5, 6, 7, 8} == {4, 5}


def test_advantage_does_not_depend_on_the_lap_that_it_predicts():
    quicker = entry("fast", [FAST] * 4 + [(30.0, 28.0, 40.0)] + [FAST] * 7, start_s=13.2)
    assert encounters(entry("slow", [SLOW] * 12), quicker)[1].advantage_s == approx(1.0)


def test_changing_the_end_of_a_race_changes_no_earlier_encounter():
    timing = race([-1.0] * 9, 3.0, laps=60)

    def early(entries):
        return [replace(each, held_out=False) for each in encounters(*entries) if each.lap <= 20]

    assert len(early(timing.entries)) > 20
    assert early(slowed_after(timing, 3000.0).entries) == early(timing.entries)
