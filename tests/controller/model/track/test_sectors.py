import re

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from controller.model.track.sectors import braking_zones, cut_sectors, with_sectors
from tests.codegen.track.synthetic import BUILTIN, STADIUM, STADIUM_M, clover, load, load_points


@pytest.fixture(scope="module")
def zandvoort():
    return load_circuit(BUILTIN)


def time_shares(circuit, ends):
    return np.diff(circuit.time_share([0, *ends]))


def test_stadium_is_cut_where_braking_for_each_turn_ends(tmp_path):
    circuit = load(tmp_path, "t.toml", STADIUM)
    turn_ins_m = [500, 1200 + 50 * np.pi]
    assert [zone.end * STADIUM_M for zone in braking_zones(circuit)] == approx(turn_ins_m, abs=4)
    for turn_in_m in turn_ins_m:
        assert np.abs(np.array(circuit.sector_ends) * STADIUM_M - turn_in_m).min() < 4
    assert circuit.sectors == 9


def test_braking_zone_may_lie_across_the_finish_line(tmp_path):
    zone = braking_zones(load(tmp_path, "t.toml", STADIUM.replace("500", "20").replace("200", "680")))[0]
    assert zone.start > 0.9
    assert zone.end * STADIUM_M == approx(20, abs=4)


def test_circle_is_cut_into_equal_parts(tmp_path):
    circuit = load(tmp_path, "t.toml", "segments = [{ left_deg = 360, length_m = 4000 }]")
    assert circuit.sector_ends == approx(np.arange(1, 10) / 9)


@pytest.mark.parametrize(("length_m", "room_m"), [(300, 15), (1000, 50), (2000, 100), (29_000, 100)])
@pytest.mark.parametrize("keys", ["", "pit_entry = 0.7\n"])
def test_last_mini_sector_leaves_room_before_the_pit_entry(tmp_path, length_m, room_m, keys):
    circuit = load(tmp_path, "t.toml", f"{keys}segments = [{{ left_deg = 360, length_m = {length_m} }}]")
    assert circuit.sectors == 9
    assert (circuit.pit_entry - circuit.sector_starts[-1]) * length_m > room_m - 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_any_lap_gets_nine_mini_sectors_and_none_is_very_short(tmp_path, seed):
    circuit = load_points(tmp_path, clover(seed=seed) * (0.5 + seed / 4))
    assert (circuit.sectors, circuit.sector_ends[-1]) == (9, 1)
    assert time_shares(circuit, circuit.sector_ends).min() >= 0.04


@pytest.mark.parametrize("count", [3, 9, 20])
def test_any_allowed_count_can_be_cut(zandvoort, count):
    assert with_sectors(zandvoort, cut_sectors(zandvoort, count), "test").sectors == count


def test_required_places_are_cuts_unless_too_near_the_pit_entry(zandvoort):
    ends = cut_sectors(zandvoort, required=(0.35, 0.7, 0.95, 1.0))
    assert {0.35, 0.7} < set(ends) and 0.95 not in ends
    assert len(ends) == 9
    assert time_shares(zandvoort, ends).min() >= 0.04


def test_zone_where_cars_meet_is_preferred(zandvoort):
    gerlach = 720 / 4259
    weights = np.zeros(100)
    weights[15:17] = 1
    plain, weighted = (np.array(cut_sectors(zandvoort, 4, weights=each)) for each in (None, weights))
    assert np.abs(weighted - gerlach).min() < 0.01 < np.abs(plain - gerlach).min()


def test_new_ends_replace_the_old_and_close_the_lap(zandvoort):
    assert with_sectors(zandvoort, [0.3, 0.6], "race.toml").sector_ends == (0.3, 0.6, 1)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ([0.5, 1], "from 3 to 20 mini-sectors, not 2"),
        (np.linspace(0.04, 0.8, 20), "not 21"),
        ([0.6, 0.3, 1], "must rise"),
        ([0, 0.3, 0.6], "0 is not a share"),
        ([900, 2000], "900 is not a share"),
        ([0.3, float("nan")], "nan is not a share"),
        ([0.3, 0.301, 0.6], "mini-sector 2 is 4.3 m long"),
        ([0.3, 0.94], "must start by 0.9296 of the lap (3,959 m)"),
    ],
)
def test_ends_that_break_a_rule_are_refused(zandvoort, ends, message):
    with pytest.raises(InputError, match=f"^race.toml: sector_ends: .*{re.escape(message)}"):
        with_sectors(zandvoort, ends, "race.toml")
