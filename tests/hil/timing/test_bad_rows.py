"""One bad row or car is repaired or left out, and the other cars' laps stay as they are."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from tests.hil.timing.synthetic import (
    TrueLap,
    al_kamel,
    as_text,
    clock,
    fastf1,
    load,
    loaded_laps,
    plain,
    race,
    true_laps,
    without,
)
from tests.hil.timing.timekeepers import WRITERS, orbits, orbits_grouped

RACE = race()
ROW = 26  # car 7, lap 7: 100.725 s
SECTORS = ("S1", "S2", "S3")
JUNK = [
    "",
    "0",
    "1",
    "3",
    "-1",
    "0.001",
    "B",
    "PIT",
    "1e12",
    "2147483647",
    "59:59.999",
    "nan",
    '"',
    ";",
    "x y",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("timing")


def with_clock(laps):
    return without(al_kamel(laps, flags=False), *SECTORS)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    st.sampled_from([al_kamel, fastf1, plain, *(each for each in WRITERS if each is not orbits_grouped)]),
    st.integers(0, 7),
    st.integers(0, 99),
    st.sampled_from(JUNK),
)
def test_one_bad_cell_never_refuses_a_race_or_changes_another_car(folder, write, lap, column, junk):
    laps = race(8, ("11", "12", "13", "14"))
    rows = write(laps)
    row = rows[16 + lap]
    row[list(row)[column % len(row)]] = junk
    others = ("11", "12", "14")
    loaded = [each for each in loaded_laps(load(folder, rows)) if each[0] in others]
    assert loaded == [each for each in true_laps(laps) if each[0] in others]


def split(laps, index, first_ms):
    """As if the loop had fired once more during this lap."""
    lap = laps[index]
    first = TrueLap(lap.car, lap.lap, (first_ms,), lap.end_ms - lap.time_ms + first_ms)
    rest = [replace(lap, sectors_ms=(lap.time_ms - first_ms,)), *laps[index + 1 :]]
    return [*laps[:index], first, *(replace(each, lap=each.lap + (each.car == lap.car)) for each in rest)]


@pytest.mark.parametrize("write", [plain, with_clock])
@pytest.mark.parametrize("index", [20, ROW, 29])
@pytest.mark.parametrize("first_ms", [200, 1500, 30_000, 50_000, 70_000])
def test_extra_crossing_anywhere_in_a_lap_is_removed(tmp_path, write, index, first_ms):
    timing = load(tmp_path, write(split(RACE, index, first_ms)))
    assert loaded_laps(timing) == true_laps(RACE)
    assert "impossibly quick" in timing.warnings[0]


@pytest.mark.parametrize("error_ms", [98_000, -98_000, 60_000])
def test_laps_around_a_wrongly_stamped_crossing_share_their_time(tmp_path, error_ms):
    laps = list(RACE)
    first, second = laps[ROW : ROW + 2]
    laps[ROW] = replace(first, sectors_ms=(first.time_ms + error_ms,), end_ms=first.end_ms + error_ms)
    laps[ROW + 1] = replace(second, sectors_ms=(second.time_ms - error_ms,))
    shared = load(tmp_path, with_clock(laps)).entries[2].laps[6:8]
    assert [lap.time_s for lap in shared] == pytest.approx([100.73, 100.73])


@pytest.mark.parametrize("write", [al_kamel, fastf1, orbits])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    "numbers",
    [
        (1, 1, 3, 4, 5, 6, 7, 8, 9, 10),
        (1, 2, 3, 4, 5, 6, 6, 7, 8, 9),
        (1, 2, 3, 4, 5, 6, 7, 8, 9, 9),
        (1, 2, 9, 4, 5, 6, 7, 8, 9, 10),
        (1, 2, 3, 4, 5, 66, 7, 8, 9, 10),
        (1, 2, 3, 4, 5, 6, 7, 8, 9, 100),
        (2, 2, 3, 4, 5, 6, 7, 8, 9, 10),
    ],
)
def test_clock_puts_wrong_lap_numbers_right(tmp_path, write, backwards, numbers):
    laps = [replace(lap, lap=numbers[lap.lap - 1]) if lap.car == "7" else lap for lap in RACE]
    timing = load(tmp_path, write(laps)[:: -1 if backwards else 1])
    assert sorted(loaded_laps(timing)) == sorted(true_laps(RACE))
    assert timing.warnings


@pytest.mark.parametrize("cell", ["4294967.295", "9:59.999", "59:59.999", "65535", "-1", "slow", ""])
@pytest.mark.parametrize(("write", "title"), [(plain, "lap time"), (with_clock, " LAP_TIME")])
def test_placeholder_or_unreadable_lap_time_is_blank(tmp_path, write, title, cell):
    rows = write(RACE)
    rows[ROW][title] = cell
    timing = load(tmp_path, rows)
    assert timing.entries[2].laps[6].time_s == pytest.approx(100.725, abs=0.1)
    assert timing.warnings[0].startswith("car 7, lap 7")


def test_two_cars_under_one_number_are_left_out_but_two_races_are_refused(tmp_path):
    timing = load(tmp_path, plain([replace(lap, car=lap.car.lstrip("0")) for lap in RACE]))
    assert loaded_laps(timing) == true_laps(RACE[20:])
    assert timing.warnings[0].startswith("car 1: the car is left out")
    with pytest.raises(InputError, match="may hold two races"):
        load(tmp_path, plain([*RACE, *(replace(lap, sectors_ms=(99_000,)) for lap in RACE)]))


def test_car_with_a_long_hole_is_followed_up_to_it(tmp_path):
    timing = load(tmp_path, al_kamel([lap for lap in race(20) if lap.car != "7" or not 3 < lap.lap < 18]))
    assert [len(entry.laps) for entry in timing.entries] == [20, 20, 3, 20, 20]


@pytest.mark.parametrize("damage", ["7;7;1:40.725;;x;y", ";;;;;", '7;7;"1:40.725;'])
def test_broken_row_costs_no_lap(tmp_path, damage):
    timing = load(tmp_path, as_text(plain(RACE)).replace("7;7;1:40.725;", damage))
    assert timing.entries[2].laps[-1].end_s == pytest.approx(RACE[29].end_ms / 1000, abs=0.1)
    assert timing.warnings


@pytest.mark.parametrize("write", [plain, with_clock, orbits])
def test_lap_zero_is_the_first_lap_at_racing_pace_and_the_formation_lap_when_slow(tmp_path, write):
    assert loaded_laps(load(tmp_path, write([replace(e, lap=e.lap - 1) for e in RACE]))) == true_laps(RACE)
    formation = [TrueLap(lap.car, 0, (50_000,) * 3, 150_000) for lap in RACE[::10]]
    later = [replace(lap, end_ms=lap.end_ms + 150_000) for lap in RACE]
    assert loaded_laps(load(tmp_path, write([*formation, *later]))) == true_laps(RACE)


@pytest.mark.parametrize("shift_ms", [6000, -6000, 40_000])
def test_lap_time_that_its_sectors_confirm_outvotes_a_shifted_clock(tmp_path, shift_ms):
    laps = [replace(lap, end_ms=lap.end_ms + shift_ms * (lap.car == "7" and lap.lap > 6)) for lap in RACE]
    timing = load(tmp_path, fastf1(laps))
    assert (loaded_laps(timing), len(timing.warnings)) == (true_laps(RACE), 1)


@pytest.mark.parametrize("blank", [(1,), (2,), (3,), (1, 2, 3)])
def test_winners_last_lap_without_a_lap_time_is_kept(tmp_path, blank):
    rows = fastf1(RACE)
    rows[9] |= {"LapTime": ""} | {f"Sector{number}Time": "" for number in blank}
    assert loaded_laps(load(tmp_path, rows)) == true_laps(RACE)


@pytest.mark.parametrize(("loops", "on_clock"), [(3, False), (2, False), (3, True)])
def test_running_sector_times_are_separated(tmp_path, loops, on_clock):
    rows = []
    for row, lap in zip(plain(RACE), RACE, strict=True):
        line_ms = (lap.end_ms - lap.time_ms) * on_clock
        passed = {f"s{n}": clock(line_ms + sum(lap.sectors_ms[:n])) for n in range(1, loops + 1)}
        rows.append(row | passed | {"elapsed": clock(lap.end_ms)})
    timing = load(tmp_path, rows)
    assert (timing.entries[2].laps[6].splits_s, timing.warnings) == (pytest.approx((30.123, 45.602, 25)), ())


def test_slow_lap_of_the_whole_field_is_not_two_laps(tmp_path):
    laps = [replace(lap, sectors_ms=(2 * lap.time_ms,)) if lap.lap == 7 else lap for lap in RACE]
    assert load(tmp_path, plain(laps)).warnings == ()


@pytest.mark.parametrize(("write", "title"), [(plain, "car"), (al_kamel, "NUMBER")])
@pytest.mark.parametrize("index", [20, ROW])
def test_mistyped_car_number_makes_no_new_car(tmp_path, write, title, index):
    rows = write(RACE)
    rows[index][title] = "77"
    timing = load(tmp_path, rows)
    assert loaded_laps(timing) == true_laps(RACE)
    assert [each.split("; ")[1] for each in timing.warnings] == ["it is the missing lap of car 7"]
