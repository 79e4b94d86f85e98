import pytest

from controller.estimation.rival_stops import stop_probability
from controller.estimation.rivals import Rivals
from controller.model.messages import Crossing


def timed_at_the_line(laps_s, caution_on=()):
    rivals, time_s = Rivals([20.0, 30.0, 50.0]), 0.0
    rivals.observe([Crossing("7", 0.0, 0)])
    for lap, lap_s in enumerate(laps_s, start=1):
        time_s += lap_s
        if lap in caution_on:
            rivals.neutralised(time_s - 1)
        rivals.observe([Crossing("7", time_s, 3 * lap)])
    return rivals


def test_stop_is_likeliest_after_a_stint_as_long_as_the_last():
    odds = [stop_probability(lap, (10,), ()) for lap in range(11, 30)]
    assert 11 + odds.index(max(odds)) == 20
    assert max(odds) > 0.5 > 0.01 > odds[4] + odds[-1]


def test_first_stop_is_expected_when_the_others_made_theirs():
    assert stop_probability(12, (), (11, 12)) == 0
    assert stop_probability(12, (), (11, 12, 12)) > 0.5


def test_one_long_lap_is_a_stop_and_a_run_of_them_is_not():
    assert timed_at_the_line([100, 100, 100, 106, 170, 100, 100]).stops() == {"7": [4]}
    assert timed_at_the_line([100, 100, 100, 170, 172, 168, 100, 100]).stops() == {}


def test_stops_from_before_a_restart_are_recalled():
    rivals = timed_at_the_line([100] * 5 + [170, 100])
    rivals.recall_stops({"7": [2, 5], "gone": [3]})
    assert rivals.stops() == {"7": [2, 5]}


@pytest.mark.parametrize(("laps_s", "unplaced"), [([106], True), ([101], False), ([106, 170], False)])
def test_car_is_not_placed_on_the_lap_after_what_may_be_an_in_lap(laps_s, unplaced):
    assert timed_at_the_line([100] * 4 + laps_s).named("7").is_unplaced == unplaced


def test_stop_changes_neither_a_rivals_pace_nor_its_scatter():
    steady = [100.0, 100.2, 100.0, 100.2]
    before, after = (timed_at_the_line(laps_s).named("7") for laps_s in (steady, [*steady, 107, 176, 100.0]))
    assert after.lap_s == pytest.approx(100.0, abs=0.21)
    assert after.sd_s(after.checkpoint + 3) == pytest.approx(before.sd_s(before.checkpoint + 3))


def test_third_slow_lap_is_a_new_pace():
    assert timed_at_the_line([100] * 4 + [120] * 3).named("7").lap_s == pytest.approx(120)


def test_laps_under_caution_are_not_taken_for_a_rivals_pace():
    assert timed_at_the_line([100] * 3 + [180] * 3, caution_on=(4, 5, 6)).named("7").lap_s == pytest.approx(
        100
    )
