"""The report's arithmetic and wording, on cases small enough to work by hand."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.model.lifts import runs_of
from hil.report.histograms import bins
from hil.report.lap_chart import CarLaps, lap_chart
from hil.report.planned_lap import PlannedLap
from hil.report.reasons import why
from hil.report.sheets import Sheet
from hil.report.story import Drive
from hil.report.thinning import thinned
from hil.report.words import fact, ordinal, signed

NUMBERS = st.floats(-1e6, 1e6).map(lambda each: round(each, 4))


def decision(action, source="solver", ruled_out=None, **terms_s):
    options = {
        name: {"penalty_s": sum(terms.values()), "terms_s": terms, "ruled_out": (ruled_out or {}).get(name)}
        for name, terms in terms_s.items()
    }
    return {"action": action, "options": options, "source": source}


ATTACK = {"overtake": {"energy": 0.3, "held_if_lost": 1.0}, "stay_behind": {"energy": -0.1, "held": 0.9}}


def test_a_winner_is_explained_by_its_margin_and_its_weightiest_term():
    assert why(decision("stay_behind", **ATTACK), "paper") == (
        "Stay behind cost 0.50 s less than overtake. "
        "The term most in its favour was “held if lost”, by 1.00 s."
    )


def test_a_policy_that_passes_over_the_least_cost_is_named():
    said = why(decision("overtake", **ATTACK), "always-overtake")
    assert said == "The always-overtake policy chose overtake, although stay behind cost 0.50 s less."


def test_a_cheaper_option_that_was_ruled_out_is_explained():
    made = decision("let_through", "fallback", {"block": "blue flags"}, block={"a": 0}, let_through={"b": 1})
    assert why(made, "paper") == (
        "Let through was the only option open. Block was ruled out (blue flags). "
        "The costs came from the fallback tables, not from the solver."
    )


def test_facts_take_their_units_from_their_names():
    said = [fact(*each) for each in {"odds": 0.256, "extra_kwh": -0.001, "cut_s": 2, "laps": 12}.items()]
    assert said == [
        "odds 26 %",
        "extra 0.00 kWh",
        "cut 2.00 s",
        "laps 12",
    ]
    assert [ordinal(each) for each in (1, 2, 11, 13, 23, 101)] == [
        "1st",
        "2nd",
        "11th",
        "13th",
        "23rd",
        "101st",
    ]
    assert [signed(each) for each in (1.26, -0.04, -2)] == ["+1.3", "0.0", "\N{MINUS SIGN}2.0"]


@given(st.lists(NUMBERS, min_size=1, max_size=200), st.integers(4, 40))
def test_thinning_keeps_the_ends_and_the_extremes(values, most):
    kept = thinned(np.array(values), most).tolist()
    assert len(kept) <= most
    assert kept == sorted(set(kept))
    assert (kept[0], kept[-1]) == (0, len(values) - 1)
    assert {min(values), max(values)} <= {values[each] for each in kept}


def test_thinning_keeps_every_tooth_of_a_day_of_stints():
    charge = np.tile(np.linspace(0.95, 0.06, 113), 60)
    kept = charge[thinned(charge, 400)]
    assert ((kept == 0.95).sum(), (kept == 0.06).sum()) == (60, 60)


@given(st.lists(NUMBERS, min_size=1, max_size=30))
def test_bins_hold_every_value(values):
    edges = bins(values, 20)
    assert np.histogram(values, edges)[0].sum() == len(values)
    assert len(edges) <= 25


def test_positions_are_the_order_of_completing_each_lap():
    cars = [
        CarLaps("1", "", {0: 0.0, 1: 100.0, 2: 260.0}),
        CarLaps("01", "", {0: 0.3, 1: 99.0}),
        CarLaps(None, "", {0: 0.6, 1: 110.0, 2: 220.0}),
    ]
    assert lap_chart(cars) == {"1": {0: 1, 1: 2, 2: 2}, "01": {0: 2, 1: 1}, None: {0: 3, 1: 3, 2: 1}}


def test_a_car_reaches_its_box_before_it_charges():
    time_s, laps = np.array([[0, 100, 400, 500], [0, 1, 1, 2]], float)
    drive = Drive("paper", time_s, laps, np.array([0.3, 0.1, 0.9, 0.7]), (), {}, ())
    assert drive.reaching(np.arange(3.0), time_s).tolist() == [0, 100, 500]
    assert drive.reaching(np.array([1.0, 1.5]), drive.soc) == pytest.approx([0.1, 0.8])


def test_a_lift_across_the_finish_line_is_one_run():
    flags = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert [each.tolist() for each in runs_of(flags)] == [[3], [6, 0, 1]]


@pytest.mark.parametrize("share", [0.3, 0.6, 0.8])
def test_a_saving_lap_lifts_and_slows_where_a_flat_out_lap_never_does(setup, share):
    saving = PlannedLap.at(setup, share * setup.maps.reference.slowest)
    assert PlannedLap.at(setup, 0.0).lifts == []
    assert len(saving.lifts) >= 4
    assert all(saving.speed_mps[each + 1] < saving.speed_mps[each] for each in saving.lifts)


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")))
def test_a_csv_cell_is_no_formula_and_gives_its_text_back(name):
    text = Sheet("car gap_s", [(name, -1.5)]).text().removeprefix("\N{BYTE ORDER MARK}")
    _, (cell, gap_s) = csv.reader(io.StringIO(text, newline=""))
    assert not cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert (cell.removeprefix("'"), gap_s) == (name, "-1.5")
