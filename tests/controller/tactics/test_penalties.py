"""Each penalty against a case worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config.race import Racecraft
from controller.model.maps.fits import LapMap
from controller.model.odds import Odds
from controller.tactics import options
from controller.tactics.curves import Drive
from controller.tactics.options import Encounter, RoadAhead
from controller.tactics.penalties import Attempt, attempt_terms_s
from controller.tactics.pit_exit import short_stop
from controller.tactics.push import PushLimits

RULES = Racecraft(min_gap_s=0.5, off_line_loss_s=0.2, min_odds=0.05)
PRICE = 2.0


class Hyperbola:
    """A curve with time = 9 + 2 / energy. At a price of 2 its best is 11 s on 1 J. A wake saves a fifth."""

    def at_price(self, price):
        energy = (2 / price) ** 0.5
        return Drive(9 + 2 / energy, energy, np.zeros(2))

    def behind(self, price, gap_s, not_before_s):
        return Drive(not_before_s, 0.8 * 2 / (not_before_s - 9), np.zeros(2))

    def pushes(self):
        return iter(())


def road(log_odds=(0.0, 0.0), per_s=0.0, spare_j=np.inf):
    limits = PushLimits(PRICE, 0.01, 1.8, spare_j)
    return RoadAhead(0, [Hyperbola()] * 4, limits, Odds(log_odds, per_s), RULES)


def penalty_s(attempt):
    return sum(attempt_terms_s(attempt, RULES).values())


def test_overtake():
    # (0.3 + 0.2 - 0.4 * 0.8 + (1.0 + 0.5) * 0.2) / 0.8
    assert penalty_s(Attempt(lead_s=1.0, gain_s=0.4, energy_cost_s=0.3, success=0.8)) == pytest.approx(0.6)


def test_overtake_into_a_pack_gains_only_the_room_there_is():
    # The next car costs 0.6 s even if we win: (0.3 + 0.2 + 0.6 * 0.8 + 1.5 * 0.2) / 0.8
    assert penalty_s(Attempt(1.0, 0.4, 0.3, 0.8, room_s=-0.6)) == pytest.approx(1.6)


@pytest.mark.parametrize(("lead_s", "expected_s"), [(-0.2, 0.7), (-2.0, 0.4)])
def test_block(lead_s, expected_s):
    # (0.1 + 0.2 - 0.2 * 0.5 + max(lead + 0.5, 0) * 0.5) / 0.5
    assert penalty_s(Attempt(lead_s, 0.2, 0.1, 0.5)) == pytest.approx(expected_s)


def test_hopeless_attempt_is_divided_by_the_floor():
    assert penalty_s(Attempt(0.5, 0.0, 0.0, 0.0)) == pytest.approx((0.2 + 1.0) / 0.05)


@given(st.floats(-5, 5), st.floats(0, 3), st.floats(0, 5), st.floats(0, 1), st.floats(0, 1), st.floats(0, 3))
def test_less_likely_pass_never_looks_better(lead_s, gain_s, energy_s, one, other, more_room_s):
    room_s = more_room_s - max(lead_s + 0.5, 0)  # the next car is never slower than the one we pass
    worse, better = (
        penalty_s(Attempt(lead_s, gain_s, energy_s, odds, room_s)) for odds in sorted((one, other))
    )
    assert worse >= better - 1e-9


@pytest.mark.parametrize(("next_log_odds", "expected_s"), [(-1.0, 1.4), (1.0, 1.1)])
def test_stay_behind(next_log_odds, expected_s):
    # Held 1.5 + 0.5 s, so 13 s on 0.4 J: 2 * (0.4 - 1) + 2 + 0.3, and 0.3 more if passing is harder next.
    option = options.stay_behind(
        road((0.0, next_log_odds)), Encounter("1", 1.0, 1.5, (0.3, 0, 0)), buffer_s=0.3
    )
    assert option.penalty_s == pytest.approx(expected_s)


def test_let_through():
    # We drop back 0.3 s to a gap of 0.5. The rival pulls out 1 s, we gain 2 s and are held for 1 s (12 s on
    # 1.6 / 3 J), and it pulls away again: 0.3 + 1 + 2 * (1.6 / 3 - 1).
    option = options.let_through(road(), Encounter("1", 0.4, -0.2, (-1.0, 2.0, -0.1)))
    assert option.penalty_s == pytest.approx(0.3 + 1 + 2 * (1.6 / 3 - 1))
    assert option.facts["mini_sectors_following"] == 1


def test_short_stop():
    # 10 laps lose 0.5 s of budget each, where the map gives up 2 s a second.
    lap_map = LapMap(np.array([10.0, 20.0, 30.0]), np.array([125.0, 105.0, 100.0]))
    assert short_stop(lap_map, 1e3, 10, 18e3, 5e3, cut_s=7).penalty_s == pytest.approx(10.0)
    assert short_stop(lap_map, 1e3, 1, 12e3, 5e3, cut_s=7).ruled_out


@pytest.mark.parametrize("per_s", [0.5, 1.8, 5, 15])
@pytest.mark.parametrize("lead_s", [-0.4, 0.1, 1.0])
@pytest.mark.parametrize("log_odds", [-5, -1.5, 1])
def test_push_is_the_best_on_the_whole_front(log_odds, lead_s, per_s):
    gains_s = np.linspace(0, 1.8, 2000)
    odds = 1 / (1 + np.exp(-log_odds - per_s * (lead_s + gains_s)))
    expected_s = PRICE * (2 / (2 - gains_s) - 1) + 0.2 - gains_s * odds + (lead_s + 0.5) * (1 - odds)
    option = options.overtake(road((log_odds, 0), per_s), Encounter("1", 0.5, lead_s, ()))
    assert option.penalty_s == pytest.approx((expected_s / np.maximum(odds, 0.05)).min(), abs=0.01)


def test_push_takes_no_more_than_the_spare_energy():
    free, tight = (
        options.overtake(road((-1.5, 0), 5, spare_j), Encounter("1", 0.5, 0.1, ()))
        for spare_j in (np.inf, 0.1)
    )
    assert 0 < tight.facts["extra_kwh"] * 3.6e6 <= 0.1 < free.facts["extra_kwh"] * 3.6e6
