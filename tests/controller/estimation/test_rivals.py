import pytest

from controller.estimation.rivals import Rivals
from controller.model.messages import Crossing, PitReport
from controller.tactics import encounters
from controller.tactics.encounters import Schedule

TYPICAL_S = [20.0, 30.0, 50.0]


def rivals_at(now_s, every=1, **cars):
    """Each car is a start time and its three mini-sector times, driven lap after lap."""
    rivals = Rivals(TYPICAL_S)
    for name, (time_s, *sectors_s) in cars.items():
        checkpoint = 0
        while time_s <= now_s:
            if checkpoint % every == 0:
                rivals.observe([Crossing(name, time_s, checkpoint)])
            time_s, checkpoint = time_s + sectors_s[checkpoint % 3], checkpoint + 1
    return rivals


def neighbours(rivals, schedule):
    return encounters.neighbours(encounters.cars_around(rivals, schedule, schedule.times_s[0]), schedule)


def our(lap, now_s):
    return Schedule.of(3 * (lap - 1), 3, now_s, [20.0, 30.0, 50.0, 20.0])


def test_slower_car_ahead_is_a_virtual_overtake_by_the_predicted_lead():
    ahead, behind = neighbours(rivals_at(211, slow=(0, 23, 31, 51)), our(3, 211))
    assert behind is None
    assert (ahead.gap_s, ahead.lead_s, ahead.next_leads_s) == pytest.approx((1, 2, pytest.approx((1, 1, 3))))


def test_in_a_pack_the_car_that_holds_us_most_is_the_rival():
    ahead, _ = neighbours(rivals_at(211, first=(-0.7, 23, 31, 51), second=(0, 23, 31, 51)), our(3, 211))
    assert (ahead.rival, ahead.next_car_lead_s) == ("second", pytest.approx(1.3))


@pytest.mark.parametrize(("our_lap", "lapping"), [(3, False), (2, True)])
def test_faster_car_behind_is_seen_coming_and_known_to_be_lapping_us(our_lap, lapping):
    _, behind = neighbours(rivals_at(189, fast=(0, 17, 29, 49)), our(our_lap, 189))
    assert (behind.lead_s, behind.lapping) == (pytest.approx(-2), lapping)


def test_crawling_car_is_no_rival_since_it_is_driven_around():
    ahead, _ = neighbours(rivals_at(211, slow=(0, 23, 31, 51), crawling=(0.5, 30, 26, 49)), our(3, 211))
    assert ahead.rival == "slow"


def test_car_in_the_pit_lane_is_no_rival():
    rivals = rivals_at(211, slow=(0, 23, 31, 51))
    rivals.observe([PitReport("slow", 210.5, in_pit=True)])
    assert neighbours(rivals, our(3, 211)) == (None, None)


def test_car_that_stopped_reporting_is_no_rival():
    assert neighbours(rivals_at(189, fast=(0, 17, 29, 49)), our(4, 289)) == (None, None)


def test_rival_timed_at_the_line_only_is_placed_by_the_shape_of_a_lap():
    rivals = rivals_at(243, every=3, slow=(0, 22, 33, 55))
    ahead, _ = neighbours(rivals, Schedule.of(7, 3, 243, [30.0, 50.0, 20.0, 30.0]))
    assert (ahead.gap_s, ahead.lead_s) == pytest.approx((1, 2))


@pytest.mark.parametrize(("our_laps", "delay_s"), [(8.7, 45.0), (10.2, 0.0)])
def test_flag_falls_when_the_leader_next_crosses_the_line(our_laps, delay_s):
    rivals = rivals_at(400, leader=(0, 17, 29, 49), other=(0, 23, 31, 51))
    assert rivals.flag_delay_s(1000.0, our_laps, 400) == pytest.approx(delay_s)  # 11 laps of 95 s
