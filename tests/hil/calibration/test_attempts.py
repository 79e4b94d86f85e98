import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.model.odds import Odds
from hil.calibration.attempts import Attempts
from hil.calibration.encounters import Encounter
from tests.hil.calibration.synthetic import circuit

# At a lead of zero the odds are 1 to 1, and they treble with each 0.5 s.
ODDS = Odds((0.0,) * 9, 2 * math.log(3))


@pytest.fixture
def attempts():
    """A pass and a failure over three equal mini-sectors: 1.5 s behind, gaining 1 s in each."""
    even = circuit(typical_speed_mps=np.full(2000, 40.0))
    passed = Encounter("a", "b", 5, 0.3, 0.6, gap_s=1.5, advantage_s=3.0, passed=True, held_out=False)
    return Attempts.of([passed, replace(passed, passed=False)], even, min_gap_s=0.5)


def test_lead_does_not_build_up_behind_a_car_that_defends(attempts):
    assert attempts.lead_s[0, attempts.inside[0]] == approx([-0.5, 0.5, 0.5])


def test_attack_fails_only_if_each_attempt_fails(attempts):
    fails = 3 / 4 * 1 / 4 * 1 / 4
    assert np.exp(-attempts.log_losses(ODDS)) == approx([1 - fails, fails])


def test_pass_is_shared_between_the_mini_sectors_by_its_odds_there(attempts):
    encounters, passes = attempts.counts(ODDS, min_gap_s=0.6)
    assert passes == approx(np.array([0, 0, 0, 16, 36, 9, 0, 0, 0]) / 61)
    assert encounters == approx([0, 0, 0, 2, 1 + 45 / 61, 1 + 9 / 61, 0, 0, 0])


def test_loss_slopes_match_finite_differences(attempts):
    nudged = replace(ODDS, log_odds=tuple(1e-6 * (sector == 4) for sector in range(9)))
    difference = (attempts.log_losses(nudged) - attempts.log_losses(ODDS)) / 1e-6
    assert attempts.loss_slopes(ODDS)[:, 4] == approx(difference, rel=1e-4)
