import pytest

from hil.world.field import Neighbour
from hil.world.traffic import Cause, Contest, resolve

AHEAD, NEXT_AHEAD, BEHIND = (
    Neighbour(0, 0, -1.0, 11.0),
    Neighbour(1, 0, -1.6, 10.4),
    Neighbour(2, 0, 0.5, 9.8),
)


def outcome(ahead=(), behind=(), contest=None):
    return resolve(10.0, 0.2 if contest else 0.0, ahead, behind, contest, min_gap_s=0.5)


def test_without_an_attempt_we_are_held_at_the_minimum_gap():
    assert outcome([AHEAD]).exit_s == 11.5


def test_attempt_is_judged_on_the_lead_with_a_clear_road():
    won, lost = (
        outcome([AHEAD], contest=Contest(0, True, lambda lead_s, need=need: lead_s > need))
        for need in (0.99, 1.01)
    )
    assert (won.exit_s, won.passed) == (10.2, ((AHEAD, Cause.OVERTAKE),))
    assert (lost.exit_s, lost.passed) == (11.5, ())


def test_pass_takes_one_car_of_a_pack():
    result = outcome([AHEAD, NEXT_AHEAD], contest=Contest(0, True, lambda lead_s: True))
    assert (result.exit_s, result.passed) == (10.9, ((AHEAD, Cause.OVERTAKE),))


def test_blocked_rival_is_held_at_the_minimum_gap():
    result = outcome(behind=[BEHIND], contest=Contest(2, False, lambda lead_s: True))
    assert (result.passed_by, result.held) == ((), ((BEHIND, pytest.approx(10.7)),))


def test_failed_block_drops_us_behind():
    result = outcome(behind=[BEHIND], contest=Contest(2, False, lambda lead_s: False))
    assert (result.exit_s, result.passed_by) == (10.3, ((BEHIND, Cause.FAILED_BLOCK),))


def test_car_that_only_catches_us_in_a_queue_stays_behind():
    follower = Neighbour(2, 0, 0.5, 11.3)
    result = outcome([AHEAD], [follower])
    assert (result.passed_by, result.held) == ((), ((follower, 12.0),))


def test_crawling_car_is_driven_around():
    assert outcome([Neighbour(0, 0, -1.0, 200.0)]).exit_s == 10.0
