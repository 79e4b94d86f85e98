from dataclasses import replace

import pytest

from boxlap.race import Race
from controller.config.cautions import Caution, Cautions
from controller.config.rules import Rules
from controller.model.decision import Action
from hil.world.audit import breaches
from hil.world.gain import gain_s
from hil.world.periods import Period
from hil.world.world import World
from tests.races import against, driven, flat_out, rival


def test_race_over_a_number_of_laps_ends_when_we_complete_them(scenario):
    race = against(scenario, rival("1", [120.0] * 9), rules=Rules(laps=3))
    result, stopping = driven(race), driven(race, stops=(1,), charge_s=10)
    assert [(each.car, each.laps, each.finished) for each in result.classification] == [
        (None, 3, True),
        ("1", 3, True),
    ]
    assert result.laps == stopping.laps == 3
    assert gain_s(result, stopping) == pytest.approx(stopping.standing.time_s - result.standing.time_s)
    assert gain_s(result, stopping) > 15


def test_lapped_car_is_flagged_at_its_next_crossing(scenario):
    result = driven(against(scenario, rival("1", [60.0] * 9), rules=Rules(laps=4)))
    assert [(each.car, each.laps) for each in result.classification] == [("1", 4), (None, 3)]
    assert result.standing.lines_s[-2] < 240 < result.standing.lines_s[-1]


def test_time_limit_ends_a_race_whose_laps_are_not_done(scenario):
    assert driven(against(scenario, duration_s=150.0, rules=Rules(laps=9))).standing.laps == 2


def test_race_file_with_laps_needs_no_duration_and_limits_the_charger(tmp_path, setup):
    (tmp_path / "race.toml").write_text("[rules]\nlaps = 10\ncharger_kw = 150\n")
    race = Race(tmp_path / "race.toml")
    assert race.duration_s > 2 * 10 * setup.circuit.typical_lap_s
    assert race.pack.after_charging_j(1e7, 60.0) == pytest.approx(1e7 + 150e3 * 60)


def test_car_is_kept_in_its_box_for_the_least_stop_time_and_charges_meanwhile(scenario):
    race = against(scenario, duration_s=400.0, rules=Rules(min_stop_time=45))
    result = driven(race, stops=(2,), charge_s=1.0)
    [stop] = result.stops
    assert stop.left_s - stop.time_s == pytest.approx(45)
    assert stop.charge_s == pytest.approx(45 - scenario.pack.connect_s)
    assert result.breaches == ()


@pytest.fixture(scope="module")
def one_stop(scenario):
    """It enters the lane after about 190 s, charges for 30 s and is flagged after about 450 s."""
    return driven(against(scenario, duration_s=400.0), stops=(2,))


@pytest.mark.parametrize(
    ("broken", "kept", "named"),
    [
        ({"min_stops": 2}, {"min_stops": 1}, "1 of the 2 stops"),
        ({"min_stop_time": 36}, {"min_stop_time": 35}, "lasted 35.0 s"),
        ({"max_stint_time": 190}, {"max_stint_time": 230}, "stint 1 lasted"),
        ({"pit_window": [0, 170]}, {"pit_window": [170, 200]}, "outside pit_window"),
        ({"pit_closed": [[170, 200]]}, {"pit_closed": [[0, 170], [200, 400]]}, "within pit_closed"),
        ({"charger_kw": 200}, {"charger_kw": 322}, "charger_kw is 200"),
    ],
    ids=str,
)
def test_audit_names_each_broken_rule_and_no_other(scenario, one_stop, broken, kept, named):
    found, none = (
        list(breaches(against(scenario, rules=Rules(**each)), one_stop)) for each in (broken, kept)
    )
    assert named in found[0]
    assert none == []


@pytest.mark.parametrize(("start_s", "count"), [(100.0, 1), (180.0, 0)])
def test_lane_that_race_control_closed_is_a_breach_unless_the_car_was_committed(scenario, start_s, count):
    race = against(scenario, duration_s=400.0, cautions=Cautions(pit_closed_s=300))
    result = driven(race, Period(Caution.SAFETY_CAR, start_s, 500.0), stops=(2,))
    assert ["race control" in each for each in result.breaches] == [True] * count


@pytest.mark.parametrize("blue_flags", [True, False])
def test_blocking_a_car_that_laps_us_breaks_the_blue_flags(scenario, blue_flags):
    race = against(scenario, rival("1", [60.0] * 9), grid_position=2, duration_s=200.0)
    world = World(replace(race, setup=replace(race.setup, rules=Rules(blue_flags=blue_flags))))
    while not world.over:
        world.drive(flat_out(world)._replace(action=Action.BLOCK))
    assert any("blocked car 1" in each for each in world.result().breaches) is blue_flags


def test_red_flag_does_not_count_as_time_gained(scenario):
    race, red = against(scenario, duration_s=900.0), Period(Caution.RED, 200.0, 1000.0)
    ahead, behind = driven(race, red), driven(race, red, stops=(1,), charge_s=1.0)
    assert ahead.laps - behind.laps == pytest.approx(1, abs=0.01)
    assert 95 < gain_s(ahead, behind) < 140
