import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.model.odds import default_odds
from hil.calibration.calibrate import calibrate
from hil.timing.load import load_timing
from hil.timing.model import Timing
from tests.hil.calibration.synthetic import (
    BRAKING_MPS,
    ENDS,
    THIRDS,
    chance,
    circuit,
    entry,
    race,
    slowed_after,
)
from tests.shared_data import shared

PER_S = 3.0
# Like the defaults inside each timing sector, but easier in the first and harder in the second.
BY_THIRD = [
    -2.4 + drop / 20 + shift for drop, shift in zip(BRAKING_MPS, np.repeat([0.8, -1, 0], 3), strict=True)
]
AGAINST_THE_BRAKING = [-2.5, 0.0, -1.0, -2.5, 0.0, -1.0, -2.5, -1.0, -2.0]


@pytest.fixture(scope="module")
def timing():
    return race(BY_THIRD, PER_S, laps=600)


@pytest.fixture(scope="module")
def calibration(timing):
    return calibrate(circuit(timing_loops=THIRDS), [timing])


def noted(calibration, words):
    return any(words in note for note in calibration.notes)


def errors(odds, log_odds):
    return [
        abs(odds.overtake(sector, lead_s) - chance(log_odds[sector] + PER_S * lead_s))
        for sector in range(9)
        for lead_s in (0, 0.5, 1, 3)
    ]


def test_known_odds_of_each_mini_sector_are_recovered_from_three_loops(calibration):
    assert calibration.fitted
    assert calibration.sector_ends == ENDS
    assert calibration.odds.log_odds_per_s == approx(PER_S, rel=0.15)
    assert max(errors(calibration.odds, BY_THIRD)) < 0.1
    assert max(errors(default_odds(circuit()), BY_THIRD)) > 0.25


def test_loop_at_each_mini_sector_overrules_the_braking_zones():
    fine = calibrate(circuit(timing_loops=ENDS), [race(AGAINST_THE_BRAKING, PER_S, loops=ENDS, laps=600)])
    assert max(errors(fine.odds, AGAINST_THE_BRAKING)) < 0.1
    assert not noted(fine, "braking zones")


def test_braking_zones_share_out_a_timing_sector_and_a_note_says_so(calibration):
    shifts = np.subtract(calibration.odds.log_odds, default_odds(circuit()).log_odds).reshape(3, 3)
    assert np.ptp(shifts, axis=1) == approx(0, abs=2e-3)
    assert noted(calibration, "braking zones")
    assert not noted(calibration, "share of lap time")


def test_track_without_loops_has_them_located_and_a_note_says_so(timing):
    located = calibrate(circuit(), [timing])
    assert located.sector_ends == approx(ENDS, abs=0.005)
    assert noted(located, "share of lap time")


def test_counts_of_the_mini_sectors_add_up(calibration):
    assert sum(calibration.sector_passes) == approx(calibration.passes, abs=0.5)
    assert np.all(np.array(calibration.sector_encounters) >= calibration.sector_passes)


def test_passes_are_nearly_all_the_laps_that_cars_gained_on_each_other(timing, calibration):
    laps = [len(each.laps) for each in timing.entries]
    gained = sum(max(mine - theirs, 0) for mine in laps for theirs in laps)
    assert calibration.passes == approx(gained, rel=0.1)


def test_constant_rate_comes_from_the_training_laps(calibration):
    test = calibration.held_out
    rate = (calibration.passes - test.passes) / (calibration.encounters - test.encounters)
    total = test.passes * math.log(rate) + (test.encounters - test.passes) * math.log(1 - rate)
    assert test.constant_log_loss == approx(-total / test.encounters, rel=1e-4)
    assert test.encounters == approx(calibration.encounters / 4, rel=0.1)
    assert test.log_loss < test.default_log_loss < test.constant_log_loss


def test_held_out_laps_change_neither_the_odds_nor_the_mini_sectors():
    timing = race(BY_THIRD, PER_S, laps=80)
    leader = max(timing.entries, key=lambda each: len(each.laps)).laps
    changed = slowed_after(timing, leader[math.ceil(0.75 * len(leader)) - 1].end_s)
    first, second = (calibrate(circuit(), [each]) for each in (timing, changed))
    assert first.fitted
    assert (first.odds, first.sector_ends) == (second.odds, second.sector_ends)
    assert first.held_out.log_loss != second.held_out.log_loss


def test_race_of_near_equal_cars_is_noted_to_say_little_about_large_leads(calibration):
    # The two cars change places on every other lap, 0.2 s apart.
    steady = entry("a", [(100.0,)] * 200, start_s=0.2)
    swapping = entry("b", [(100.4,), (100.0,), (99.6,), (100.0,)] * 50)
    assert noted(calibrate(circuit(), [Timing("synthetic", (steady, swapping))]), "extrapolated")
    assert not noted(calibration, "extrapolated")


def test_races_with_different_loops_are_pooled():
    layouts = (THIRDS, (0.2, 0.5, 0.7, 1.0), ())
    races = [race(BY_THIRD, PER_S, loops, seed=seed) for seed, loops in enumerate(layouts)]
    pooled = calibrate(circuit(), races)
    assert pooled.sector_ends == approx(ENDS, abs=0.005)
    assert pooled.encounters == sum(calibrate(circuit(), [each]).encounters for each in races)
    assert pooled.odds.log_odds_per_s == approx(PER_S, rel=0.15)


def test_race_given_twice_counts_once():
    timing = race(BY_THIRD, PER_S, laps=40)
    twice = calibrate(circuit(), [timing, replace(timing, source="copy")])
    assert twice.encounters == calibrate(circuit(), [timing]).encounters
    assert noted(twice, "copy repeats")


@pytest.mark.parametrize(
    "timings",
    [[], [Timing("synthetic", (entry("1", [(100.0,)]),))], [race(BY_THIRD, PER_S, laps=8)]],
    ids=["no race", "one lap", "eight laps"],
)
def test_too_little_data_keeps_the_defaults_and_says_so(timings):
    track = circuit(sector_ends=(0.25, 0.5, 0.75, 1.0))
    kept = calibrate(track, timings)
    assert not kept.fitted
    assert (kept.sector_ends, kept.odds) == (track.sector_ends, default_odds(track))
    assert len(kept.sector_passes) == 4
    assert noted(kept, "too little data")


def test_timing_from_another_circuit_is_noted():
    timing = replace(race(BY_THIRD, PER_S, laps=8), lap_length_m=7000.0)
    assert noted(calibrate(circuit(), [timing]), "does not seem to be from Synthetic")


@pytest.mark.parametrize("min_gap_s", [0, -1, math.nan, math.inf])
def test_impossible_minimum_gap_is_refused(min_gap_s):
    with pytest.raises(ValueError, match="minimum gap"):
        calibrate(circuit(), [], min_gap_s)


@pytest.mark.parametrize("name", ["indianapolis_2023_imsa.csv", "indianapolis_2025_grcup.csv"])
def test_fitted_odds_beat_a_constant_rate_on_the_held_out_laps_of_a_real_race(name):
    track = load_circuit(shared("tracks/indianapolis.geojson"))
    real = calibrate(track, [load_timing(shared(f"timing/{name}"))])
    assert real.fitted
    assert len(real.sector_ends) == 9
    assert real.held_out.log_loss < real.held_out.constant_log_loss
