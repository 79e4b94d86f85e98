from dataclasses import replace

import numpy as np
import pytest

from controller.model.library import SolverError
from controller.model.maps.curves import PLANNED
from controller.tactics.programme import Move, Programme, Start
from tests.controller.tactics.brute_force import CONDUCT, Case, least_expected_s


@pytest.fixture(scope="module")
def by_move(setup):
    def least_s(case, **changes):
        return np.min(
            Programme(setup.library, replace(CONDUCT, **changes)).prospects(case.horizon).totals_s, 1
        )

    return least_s


@pytest.mark.parametrize("seed", range(36))
def test_programme_equals_brute_force_over_all_action_sequences(by_move, seed):
    case = Case.drawn(seed)
    exact_s = least_expected_s(case, free=True)
    assert by_move(case).min() == pytest.approx(exact_s, abs=1e-9)
    assert by_move(case, step_s=0.25).min() == pytest.approx(exact_s, abs=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_search_for_long_horizons_equals_brute_force_over_the_actions_that_it_keeps(by_move, seed):
    case = Case.drawn(seed)
    assert by_move(case, exhaustive_legs=0).min() == pytest.approx(least_expected_s(case), abs=1e-9)


SLOW_CAR_S = [-0.5, -0.25, 0.0, 0.5]
WAITING = Case.of([-3.0, -3.0, 2.0], [SLOW_CAR_S])
LONE = Case.of([0.5] * 3, [[-0.5, 0.5, 1.5, 2.5]])
PACK = Case.of([0.5, -9.0, -9.0], [[-0.5, 0.5, 1.5, 2.5], [-0.75, 0.375, 1.375, 2.375]])
STOPPING = Case.of([0.5, -6.0, -6.0], [[-0.5, -0.25, 1.5, 3.0]], leaves=[[0, 1, 0]])
QUICK_ON_THE_STRAIGHT = Case.of([-3.0] * 3, [[0.25, -0.5, 1.0, 2.5]])


@pytest.mark.parametrize(
    ("case", "move"),
    [
        (WAITING, Move.DRIVE),
        (LONE, Move.OVERTAKE),
        (PACK, Move.DRIVE),
        (STOPPING, Move.DRIVE),
        (replace(STOPPING, leaves=np.zeros((1, 3))), Move.OVERTAKE),
        (QUICK_ON_THE_STRAIGHT, Move.BLOCK),
    ],
    ids=[
        "better place to come",
        "lone car",
        "next car",
        "due to stop",
        "not due to stop",
        "would hold us up",
    ],
)
def test_choice_is_the_best_of_all_action_sequences(by_move, case, move):
    assert by_move(case).argmin() == move
    assert by_move(case).min() == pytest.approx(least_expected_s(case, free=True), abs=1e-9)


def test_one_attempt_costs_its_closed_form(setup):
    case = Case.of([-1.0], [[-0.5, 1.0]])
    prospect = Programme(setup.library, CONDUCT).prospects(case.horizon).of(Move.OVERTAKE, PLANNED)
    odds = 1 / (1 + np.exp(1.0 - 1.8))
    assert (prospect.success, prospect.time_s) == pytest.approx((odds, odds * 0.25 + (1 - odds) * 1.5))


def test_doubt_about_our_place_averages_the_prospects(setup):
    programme, starts = Programme(setup.library, CONDUCT), [Start(1.0, 0.25, 1), Start(1.0, -0.75, 0)]
    each = [programme.prospects(replace(LONE.horizon, starts=[start])).totals_s for start in starts]
    both = replace(LONE.horizon, starts=[start._replace(weight=0.5) for start in starts])
    assert np.allclose(programme.prospects(both).totals_s, np.mean(each, axis=0))


def test_too_fine_a_grid_is_coarsened_until_it_fits(by_move):
    case = Case.of(
        [-1.0] * 40, [np.linspace(-0.7, 3.1, 41), np.linspace(-2.3, 2.2, 41), np.linspace(1, -1, 41)]
    )
    case = replace(case, time_s=case.time_s * np.linspace(0.9, 2.7, 40)[:, None] ** 0.5)
    coarser_s = [by_move(case, step_s=0.002 * 2**doublings).min() for doublings in range(1, 6)]
    assert by_move(case, step_s=0.002).min() in coarser_s


@pytest.mark.parametrize(
    "change",
    [
        {"rivals_s": np.array([[-0.5, np.nan, 1.0, 2.0]])},
        {"leaves": np.array([[0.0, 1.5, 0.0]])},
        {"attacked": 1},
        {"starts": []},
        {"starts": [Start(1.0, 0.0, 2)]},
    ],
)
def test_bad_horizon_is_refused(setup, change):
    with pytest.raises(SolverError, match="bad_input"):
        Programme(setup.library, CONDUCT).prospects(replace(LONE.horizon, **change))
