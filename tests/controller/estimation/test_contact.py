"""The rival is timed at the line at 300 s, and so expected at checkpoint 10 at 320 s."""

import pytest

from controller.estimation.contact import Contact, Contest, correct
from controller.model.messages import Crossing, Observation
from tests.controller.estimation.test_rival_stops import timed_at_the_line


def corrected(our_s, late_s, ahead, contested=False, laps_s=(100, 100, 100)):
    rivals, checkpoint = timed_at_the_line(laps_s), 3 * len(laps_s) + 1
    tried = Contest("7", checkpoint) if contested else None
    contact = Contact(10, our_s - 19.0, our_s - late_s, {"7": checkpoint} if ahead else {}, tried, {})
    certain = correct(rivals, Observation(our_s, 4, 1, 50.0, 1e7), contact, gap_s=0.5)
    return rivals.named("7").time_s(checkpoint, our_s), "7" in certain


def test_car_that_holds_us_up_is_at_the_least_gap():
    assert corrected(321.2, late_s=0.6, ahead=True) == (pytest.approx(320.7), True)


def test_car_that_we_did_not_try_to_pass_is_still_ahead():
    assert corrected(319.9, late_s=0.0, ahead=True) == (pytest.approx(319.4), True)


def test_attempt_that_cost_no_time_has_worked():
    assert corrected(320.1, late_s=0.0, ahead=True, contested=True) == (pytest.approx(320.6), False)


def test_attempt_that_cost_time_has_failed():
    assert corrected(320.0, late_s=0.8, ahead=True, contested=True) == (pytest.approx(319.5), True)


def test_blocked_car_stays_behind():
    assert corrected(320.8, late_s=0.0, ahead=False, contested=True) == (pytest.approx(321.3), False)


@pytest.mark.parametrize(("all_failed", "ahead"), [(0.7, {"7", "8"}), (0.1, {"8"})])
def test_likely_pass_is_presumed_when_the_next_car_explains_the_delay(all_failed, ahead):
    rivals = timed_at_the_line([100] * 3)
    rivals.observe([Crossing("8", 100.0 * lap - 0.3, 3 * lap) for lap in range(4)])
    contact = Contact(10, 300.5, 319.0, {"7": 10, "8": 10}, Contest("7", 10, all_failed), {})
    assert correct(rivals, Observation(320.3, 4, 1, 50.0, 1e7), contact, gap_s=0.5) == ahead


def test_car_timed_behind_us_at_the_line_is_not_kept_ahead():
    contact = Contact(10, 299.4, 319.5, {"7": 10}, None, {})
    assert correct(timed_at_the_line([100] * 3), Observation(319.5, 4, 1, 50.0, 1e7), contact, 0.5) == set()


def test_far_car_is_not_blamed_for_a_delay():
    assert corrected(330.0, late_s=1.0, ahead=False) == (pytest.approx(320.0), False)


def test_unknown_car_ahead_is_the_one_that_may_have_left_the_pits():
    assert corrected(490.0, late_s=1.0, ahead=False, laps_s=(100, 100, 100, 108)) == (
        pytest.approx(489.5),
        True,
    )


def test_correction_lasts_until_the_rivals_next_report():
    rivals = timed_at_the_line([100] * 3)
    rivals.restore_shifts({"7": (9, 0.7)})
    assert rivals.shifts_s() == {"7": (9, 0.7)}
    rivals.observe([Crossing("7", 400.0, 12)])
    rivals.restore_shifts({"7": (9, 0.7)})
    assert rivals.shifts_s() == {}
