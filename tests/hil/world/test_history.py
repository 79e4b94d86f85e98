from dataclasses import replace
from functools import cache
from itertools import accumulate

import numpy as np
import pytest

from controller.config.cautions import Caution
from controller.config.race import StatedPeriod
from hil.timing.load import load_timing
from hil.timing.model import Entry, Flag, Lap, Timing
from hil.world.history import History, history_of
from hil.world.periods import Origin, flagged_periods
from tests.races import against, driven, flagged, rival
from tests.shared_data import shared


def field(laps_s, cars=6, stops=()):
    """Each car is 0.3 s a lap slower than the one before."""
    return tuple(rival(str(n), [each + 0.3 * n for each in laps_s], stops) for n in range(cars))


def inferred(entries, *stated):
    return history_of(Timing("synthetic", tuple(entries)), stated, infer=True)


def standing_restart(number, behind_s):
    """Into the pit lane under red on lap 3, a lap to the grid, and 68 s there before the start."""
    racing = (33.0, 44.0, 33.0)
    splits = [(33 + behind_s, 44, 33), racing, (42, 56, 42), (505, 57, 42), (101, 44, 33), racing, racing]
    ends_s = accumulate(map(sum, splits))
    laps = (
        Lap(n, sum(each), end_s, each, n == 3, n == 4, Flag.RED if n == 3 else Flag.GREEN)
        for n, (each, end_s) in enumerate(zip(splits, ends_s, strict=True), start=1)
    )
    return Entry(number, "", tuple(laps))


def place_at_line(result, lap):
    ours_s = result.standing.lines_s[lap]
    return 1 + sum(each.lines_s[lap] < ours_s for each in result.classification if each.car)


@cache
def real(name):
    return load_timing(shared(f"timing/{name}.csv"))


def without_flags(timing):
    entries = (
        replace(each, laps=tuple(replace(lap, flag=None) for lap in each.laps)) for each in timing.entries
    )
    return replace(timing, entries=tuple(entries))


def test_one_long_lap_of_every_car_is_a_red_flag():
    [red] = inferred(field([100, 100, 100, 1000, 100, 100])).periods
    assert (red.caution, red.origin) == (Caution.RED, Origin.INFERRED)
    assert (red.start_s, red.end_s) == pytest.approx((350, 1300), abs=3)


@pytest.mark.parametrize("lap", [0, 5])
def test_stoppage_on_the_first_or_the_last_lap_is_found(lap):
    [red] = inferred(field([1000 if n == lap else 100 for n in range(6)])).periods
    assert (red.start_s, red.end_s) == pytest.approx((100 * lap + 50, 100 * lap + 1000), abs=5)


def test_slow_laps_of_a_bunched_field_are_a_safety_car_and_of_a_spread_one_a_yellow():
    laps_s = [100.0] * 4 + [170.0] * 3 + [100.0] * 4
    [bunched] = inferred(field(laps_s)).periods
    [spread] = inferred(rival(str(n), [100.0 + 16 * n, *laps_s]) for n in range(6)).periods
    assert (bunched.caution, spread.caution) == (Caution.SAFETY_CAR, Caution.YELLOW)
    assert (bunched.start_s, bunched.end_s) == pytest.approx((400, 915), abs=8)


def test_one_stricken_car_or_a_stop_that_all_make_together_is_nothing():
    steady = field([100.0] * 8, cars=3)
    assert inferred([*steady, rival("9", [100.0] * 3 + [900.0, 100.0])]) == History()
    assert inferred(field([100, 100, 110, 280, 100, 100], stops=(3,))) == History()


def test_rain_slows_our_car_too_and_is_no_caution(scenario):
    wet = field([85.0] * 3 + [102.0] * 4 + [85.0] * 3)
    history = inferred(wet)
    [spell] = history.slow_spells
    assert (history.periods, spell.slowdown) == ((), pytest.approx(1.2, abs=0.01))
    race = against(scenario, *wet, duration_s=350.0)
    dry_s, wet_s = (np.diff(driven(replace(race, infer=infer)).standing.lines_s) for infer in (False, True))
    assert wet_s[1] == dry_s[1]
    assert wet_s[3] == pytest.approx(1.2 * dry_s[2], rel=0.02)


def test_race_file_overrules_the_flags_and_the_inference():
    slowed = field([100.0] * 4 + [170.0] * 3 + [100.0] * 4)
    green = StatedPeriod(kind="green", start="6m", end="16m")
    assert (
        inferred(slowed, green) == inferred([flagged(each, 450, 900) for each in slowed], green) == History()
    )
    [period] = inferred(slowed, StatedPeriod(kind="full_course_yellow", start=410, end=900)).periods
    assert (period.caution, period.start_s, period.origin) == (Caution.YELLOW, 410, Origin.STATED)
    assert history_of(Timing("synthetic", slowed), infer=False) == History()


@pytest.mark.parametrize("stops", [(), (3,)])
@pytest.mark.parametrize("ahead", [0, 3, 6])
def test_standing_restart_that_is_marked_green_keeps_the_order(scenario, ahead, stops):
    rivals = (standing_restart(str(n), 0.8 * n + (-14 if n < ahead else 8)) for n in range(6))
    race = against(scenario, *rivals, grid_position=ahead + 1, duration_s=1150.0)
    result = driven(race, stops=stops)
    before = place_at_line(result, 2)
    assert place_at_line(result, 4) in ((before, before + 1) if stops else (before,))
    assert result.standing.lines_s[5] > 964 + 101  # our car too has waited on the grid


@pytest.mark.parametrize("stops", [(), (4,)])
def test_car_at_the_back_stays_there_through_an_inferred_stoppage(scenario, stops):
    race = against(scenario, *field([95, 95, 95, 1000, 95, 95], cars=12), grid_position=13, duration_s=1300.0)
    result = driven(replace(race, infer=True), stops=stops)
    assert [place_at_line(result, lap) for lap in (3, 5)] == [13, 13]
    assert result.standing.laps == result.classification[0].laps


def test_lapped_rivals_race_on_until_our_car_has_taken_the_flag(scenario):
    result = driven(against(scenario, *field([180.0] * 2, cars=3), duration_s=359.9))
    ours, *rivals = result.classification
    assert ours.car is None
    assert ours.time_s > 362
    assert [(each.laps, each.finished) for each in rivals] == [(3, True)] * 3
    assert all(each.time_s > ours.time_s for each in rivals)


@pytest.mark.parametrize("name", ["indianapolis_2023_imsa", "indianapolis_2025_grcup", "zandvoort_2024_f1"])
def test_hidden_flags_of_a_real_race_are_found_again_and_no_others(name):
    timing = real(name)
    flags, found = flagged_periods(timing.entries), history_of(without_flags(timing), infer=True)
    assert [(each.start_s, each.end_s) for each in found.periods] == [
        pytest.approx((each.start_s, each.end_s), abs=60) for each in flags
    ]
    assert not found.slow_spells
    assert history_of(timing, infer=True) == History(tuple(flags))


def test_wet_race_has_both_cautions_and_slow_spells():
    history = history_of(real("spa_2019_wec"), infer=True)
    assert len(history.periods) == 6
    assert [each.slowdown for each in history.slow_spells] == pytest.approx([1.2] * 5, abs=0.05)


def test_hidden_red_flag_of_a_real_race_is_found_again_with_its_standing_restart():
    timing = real("suzuka_2024_f1")
    _, red, restart = history_of(without_flags(timing), infer=True).periods
    winner = min(timing.entries, key=lambda each: each.laps[0].end_s)
    assert red.caution is Caution.RED
    assert red.start_s < winner.laps[0].end_s
    assert red.end_s == pytest.approx(winner.laps[0].end_s + winner.laps[1].splits_s[0] - 45, abs=15)
    assert restart.end_s == pytest.approx(winner.laps[1].end_s + winner.laps[2].splits_s[0], abs=10)
