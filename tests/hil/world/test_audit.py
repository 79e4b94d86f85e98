"""One race is driven under lax rules, and then audited under each strict one."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.model.ledger import Work
from hil.world.audit import breaches
from hil.world.periods import Period
from tests.hil.world.scripted import crew, leave, scripted, series

LAX = {"laps": 5, "drivers": crew(), "tyres": {"change_time": 10}, "driver_change_time": 10}
SWAPS = LAX | {"charge": "swap", "swap_time": 20}


@pytest.fixture(scope="module")
def two_stops(scenario):
    """Driver A does laps 1, 2 and 5, of about 100 s and 3.7 kWh each. Each stop adds 2.5 kWh in 30 s."""
    stops = {lap: leave(30.0, power_w=300e3, work=Work(to, tyres=True)) for lap, to in ((2, 1), (4, 0))}
    return scripted(series(scenario, **LAX), stops)


@pytest.fixture(scope="module")
def one_swap(scenario):
    return scripted(series(scenario, **SWAPS), {2: leave(work=Work(1, swap=True))})


def audit(scenario, result, **rules):
    return list(breaches(series(scenario, **rules), result))


@pytest.mark.parametrize(
    ("broken", "kept", "named"),
    [
        ({"max_stops": 1}, {"max_stops": 2}, "max_stops"),
        ({"charge": "none"}, {}, 'charge is "none"'),
        ({"max_charge_kwh": 2.49}, {"max_charge_kwh": 2.5}, "max_charge_kwh"),
        ({"max_charge_time": 29}, {"max_charge_time": 30}, "max_charge_time"),
        ({"max_stint_kwh": 5}, {"max_stint_kwh": 10}, "max_stint_kwh"),
        ({"max_race_kwh": 12}, {"max_race_kwh": 25}, "max_race_kwh"),
        ({"drivers": crew(min_time=330)}, {"drivers": crew(min_time=290)}, "min_time"),
        ({"drivers": crew(max_time=290)}, {"drivers": crew(max_time=330)}, "max_time"),
        ({"drivers": crew(max_spell=190)}, {"drivers": crew(max_spell=210)}, "max_spell"),
        ({"drivers": crew(min_rest=300)}, {"drivers": crew(min_rest=270)}, "min_rest"),
        ({"driver_change_laps": [3, 3]}, {"driver_change_laps": [3, 4]}, "driver_change_laps"),
        ({"driver_change_window": [0, 170]}, {"driver_change_window": [170, 200]}, "driver_change_window"),
        ({"driver_change_time": 11}, {}, "driver_change_time"),
        ({"driver_change_while_charging": False}, {}, "driver_change_while_charging"),
        ({"tyres": {"sets": 2}}, {"tyres": {"sets": 3}}, "tyres.sets"),
        ({"tyres": {"change_time": 11}}, {}, "tyres.change_time"),
        ({"tyres": {"change_while_charging": False}}, {}, "tyres.change_while_charging"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_audit_names_each_broken_rule_and_no_other(scenario, two_stops, broken, kept, named):
    found = audit(scenario, two_stops, **LAX | broken)
    assert found
    assert all(named in each for each in found)
    assert audit(scenario, two_stops, **LAX | kept) == []


def test_energy_limits_count_what_the_battery_gave(scenario, two_stops):
    balance = two_stops.energy_balance
    used_kwh = (balance.from_battery_j + balance.charged_j) / 3.6e6
    assert audit(scenario, two_stops, **LAX, max_race_kwh=used_kwh + 0.001) == []
    assert audit(scenario, two_stops, **LAX, max_race_kwh=used_kwh - 0.001)


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (SWAPS | {"swap_time": 21}, "swap_time"),
        (SWAPS | {"driver_change_while_charging": False}, "during the swap"),
        (LAX, "swapped the battery"),
    ],
)
def test_swap_is_audited(scenario, one_swap, rules, named):
    [found] = audit(scenario, one_swap, **rules)
    assert (named in found, one_swap.breaches) == (True, ())


def test_work_under_a_red_flag_is_a_breach_only_where_it_is_banned(scenario):
    result = scripted(series(scenario, periods=(Period(Caution.RED, 110.0, 300.0),)), {1: leave(20.0)})
    [found] = audit(scenario, result, work_under_red=False)
    assert ("under a red flag" in found, result.breaches) == (True, ())


def test_work_within_a_penalty_is_a_breach(scenario, two_stops):
    early = replace(two_stops, stops=(replace(two_stops.stops[0], penalty_s=8.0), two_stops.stops[1]))
    [found] = audit(scenario, early, **LAX)
    assert "within its penalty" in found
