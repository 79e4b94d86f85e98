from dataclasses import replace

import pytest

from controller.errors import InputError
from hil.timing.model import Flag
from hil.timing.notes import MAX_WARNINGS_OF_A_KIND
from tests.hil.timing.synthetic import (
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

RACE = race()
ROW = 26  # car 7, lap 7: 30.123 + 45.602 + 25.000 = 100.725 s
NO_CLOCK = ("ELAPSED", "HOUR")
NO_SECTORS = ("S1", "S2", "S3")


def edited(rows, cells, index=ROW):
    return [row | cells if each == index else row for each, row in enumerate(rows)]


def assert_repaired(timing, warning, laps=RACE):
    assert loaded_laps(timing) == true_laps(laps)
    assert len(timing.warnings) == 1
    assert timing.warnings[0].startswith(warning)


def with_extra_lap(laps, car, sectors_ms):
    last = [lap for lap in laps if lap.car == car][-1]
    return [
        *laps,
        replace(last, lap=last.lap + 1, sectors_ms=sectors_ms, end_ms=last.end_ms + sum(sectors_ms)),
    ]


@pytest.mark.parametrize("lacking", [(), NO_CLOCK, NO_SECTORS])
def test_blank_lap_time_comes_from_the_sectors_or_the_clock(tmp_path, lacking):
    rows = without(edited(al_kamel(RACE), {" LAP_TIME": ""}), *lacking)
    assert_repaired(load(tmp_path, rows), "car 7, lap 7: the lap time is blank")


@pytest.mark.parametrize("lacking", [(), NO_CLOCK])
def test_sectors_that_add_up_to_seven_tenths_more_are_scaled_to_the_lap(tmp_path, lacking):
    timing = load(tmp_path, without(edited(al_kamel(RACE), {" S2": "46.302"}), *lacking))
    assert_repaired(timing, "car 7, lap 7: the sectors do not add up")
    scaled_s = [each * 100.725 / 101.425 for each in (30.123, 46.302, 25.0)]
    assert timing.entries[2].laps[6].splits_s == pytest.approx(scaled_s)


@pytest.mark.parametrize("cell", ["55.602", "5.602"])
def test_sectors_that_are_far_off_are_dropped(tmp_path, cell):
    timing = load(tmp_path, edited(al_kamel(RACE), {" S2": cell}))
    assert_repaired(timing, "car 7, lap 7: the sectors do not fit")
    assert timing.entries[2].laps[6].splits_s == ()


def test_one_blank_sector_is_what_the_others_leave(tmp_path):
    timing = load(tmp_path, edited(al_kamel(RACE), {" S2": ""}))
    assert_repaired(timing, "car 7, lap 7: one of the sectors is blank")
    assert timing.entries[2].laps[6].splits_s == pytest.approx((30.123, 45.602, 25.0))


@pytest.mark.parametrize("lacking", [(), NO_CLOCK, NO_SECTORS])
def test_impossibly_quick_lap_after_a_red_flag_is_corrected(tmp_path, lacking):
    rows = edited(edited(al_kamel(RACE), {"FLAG_AT_FL": "RF"}, ROW - 1), {" LAP_TIME": "1:10.602"})
    assert_repaired(load(tmp_path, without(rows, *lacking)), "car 7, lap 7: the lap time")


def test_quick_first_lap_is_not_taken_for_a_dropped_one(tmp_path):
    rows = without(edited(al_kamel(RACE), {" LAP_TIME": "48.000"}, 20), *NO_SECTORS)
    assert_repaired(load(tmp_path, rows), "car 7, lap 1: the lap time and the clock disagree")


def test_impossible_lap_that_nothing_corrects_is_replaced_and_a_doubtful_one_named(tmp_path):
    laps = load(tmp_path, edited(plain(RACE), {"lap time": "31.0"})).entries[2].laps
    assert (laps[6].time_s, laps[-1].end_s) == pytest.approx((100.725, RACE[29].end_ms / 1000), abs=0.1)
    timing = load(tmp_path, edited(plain(RACE), {"lap time": "70.0"}))
    assert timing.warnings[0].startswith("car 7, lap 7: the lap is impossibly quick; it is kept")


def test_stoppage_that_only_the_clock_shows_stays_in_the_lap(tmp_path):
    laps = [replace(lap, end_ms=lap.end_ms + 1_500_000 * (lap.lap >= 7)) for lap in race(cars=("7",))]
    lap = load(tmp_path, al_kamel(laps)).entries[0].laps[6]
    assert lap.time_s == pytest.approx(1600.123)


@pytest.mark.parametrize("error_ms", [20_000, -200_000])
def test_one_wrong_clock_reading_is_outvoted(tmp_path, error_ms):
    rows = edited(al_kamel(RACE), {" ELAPSED": clock(RACE[ROW].end_ms + error_ms)})
    assert_repaired(load(tmp_path, rows), "car 7, lap 7: the elapsed time is out of step")


def test_clock_that_restarts_is_followed(tmp_path):
    laps = [replace(lap, end_ms=lap.end_ms - 600_000 * (lap.lap >= 7)) for lap in race(cars=("7",))]
    assert_repaired(load(tmp_path, al_kamel(laps)), "car 7, lap 7: the clock jumps", race(cars=("7",)))


@pytest.mark.parametrize("write", [al_kamel, fastf1])
def test_dropped_first_lap_is_restored_and_the_numbers_shifted_back(tmp_path, write):
    shifted = [replace(lap, lap=lap.lap - (lap.car == "7")) for lap in RACE]
    timing = load(tmp_path, write([lap for lap in shifted if lap.lap]))
    assert_repaired(timing, "car 7, lap 1: the clock shows that the first lap was dropped")


@pytest.mark.parametrize("write", [al_kamel, fastf1])
@pytest.mark.parametrize(("index", "lap"), [(20, 1), (23, 4), (ROW, 7)])
def test_missing_row_is_filled_in_from_the_clock(tmp_path, write, index, lap):
    rows = write(RACE)
    del rows[index]
    timing = load(tmp_path, rows)
    assert loaded_laps(timing) == true_laps(RACE)
    assert timing.warnings[0].startswith(f"car 7, lap {lap}: the lap is missing")


def test_fastf1_table_without_any_first_lap_keeps_the_gaps_between_cars(tmp_path):
    timing = load(tmp_path, fastf1([lap for lap in RACE if lap.lap > 1]))
    first, second = (entry.laps[0].end_s for entry in timing.entries[:2])
    assert second - first == pytest.approx(0.301)
    assert timing.warnings[0].startswith("all cars, lap 1: the start is not in the file")


def test_skipped_lap_number_is_closed_up(tmp_path):
    laps = [replace(lap, lap=lap.lap + (lap.car == "7" and lap.lap >= 7)) for lap in RACE]
    assert_repaired(load(tmp_path, al_kamel(laps)), "car 7, lap 7: the lap numbers skip")


def test_extract_from_the_middle_of_a_race_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: car 01, lap 1 to 20 are missing"):
        load(tmp_path, al_kamel([lap for lap in race(30) if lap.lap > 20]))


def test_repeated_row_counts_once(tmp_path):
    assert_repaired(load(tmp_path, al_kamel([*RACE, RACE[ROW]])), "car 7, lap 7: the row is repeated")


def test_cut_off_last_row_is_ignored(tmp_path):
    text = as_text(al_kamel(RACE[:-1])) + "93;1;10;1:4"
    assert_repaired(load(tmp_path, text), "line 51: the last row is cut off", RACE[:-1])


def test_unknown_flag_is_named_and_left_out(tmp_path):
    timing = load(tmp_path, edited(al_kamel(RACE), {"FLAG_AT_FL": "ZZ"}))
    assert_repaired(timing, "car 7, lap 7: the flag is unknown")
    assert [lap.flag for lap in timing.entries[2].laps[5:7]] == [Flag.GREEN, None]


def behind_safety_car(laps, cars, pit_ms):
    return [
        replace(
            lap,
            flag="SF" if lap.lap == 7 else lap.flag,
            pit_in=lap.pit_in or (lap.lap == 7 and lap.car in cars),
            pit_ms=pit_ms if lap.lap == 8 and lap.car in cars else lap.pit_ms,
        )
        for lap in laps
    ]


def test_field_that_follows_the_safety_car_through_the_pit_lane_makes_no_stop(tmp_path):
    laps = behind_safety_car(behind_safety_car(RACE, ("01", "1", "7", "22"), 48_000), ("93",), 58_000)
    timing = load(tmp_path, al_kamel(laps))
    assert [entry.laps[6].pit_in for entry in timing.entries] == [False, False, False, False, True]
    assert timing.warnings[2].startswith("car 7, lap 7: the car passes through the pit lane")


def test_short_pass_of_one_car_behind_the_safety_car_is_no_stop(tmp_path):
    timing = load(tmp_path, al_kamel(behind_safety_car(RACE, ("7",), 24_000)))
    assert_repaired(timing, "car 7, lap 7: the car passes through the pit lane")


def test_whole_field_may_really_stop_behind_the_safety_car(tmp_path):
    laps = behind_safety_car(RACE, ("01", "1", "7", "22", "93"), 75_000)
    assert loaded_laps(load(tmp_path, al_kamel(laps))) == true_laps(laps)


def test_tyres_tell_a_fastf1_stop_from_a_pass(tmp_path):
    laps = behind_safety_car(RACE, ("1", "7"), 22_000)
    timing = load(tmp_path, edited(fastf1(laps), {"TyreLife": "4.0"}, ROW + 1))
    assert [entry.laps[6].pit_in for entry in timing.entries[1:3]] == [True, False]


@pytest.mark.parametrize("write", [al_kamel, fastf1, plain, lambda laps: al_kamel(laps, flags=False)])
@pytest.mark.parametrize("car", ["01", "22"])
def test_slowing_down_lap_after_the_flag_is_dropped(tmp_path, write, car):
    timing = load(tmp_path, write(with_extra_lap(RACE, car, (40_000, 60_000, 40_000))))
    assert_repaired(timing, f"car {car}, lap 11: the lap")


def test_untimed_fastf1_lap_after_the_flag_is_dropped(tmp_path):
    rows = fastf1(with_extra_lap(RACE, "01", (10, 6, 6)))
    rows[-1] |= dict.fromkeys(("LapTime", "Sector1Time", "Sector2Time", "Sector3Time"), "")
    assert_repaired(load(tmp_path, rows), "car 01, lap 11: the car's last lap was not completed")


def test_lapped_car_stops_at_its_first_crossing_after_the_winner(tmp_path):
    lapped = [replace(lap, car="50", sectors_ms=(40_000,) * 3, end_ms=120_000 * lap.lap) for lap in RACE[:9]]
    laps = [*RACE, *lapped, *(replace(lap, car="51") for lap in lapped)]
    timing = load(tmp_path, plain(with_extra_lap(laps, "50", (40_000,) * 3)))
    assert_repaired(timing, "car 50, lap 10: the lap starts after the winner finished", laps)


def test_leaders_in_lap_is_kept_where_the_file_ends_in_mid_race(tmp_path):
    leader = [replace(lap, pit_in=lap.lap == 10) for lap in race(cars=("01",), stop_on=9)]
    others = [replace(lap, end_ms=lap.end_ms + 210_000) for lap in race(8, ("1", "7", "22"), stop_on=99)]
    timing = load(tmp_path, al_kamel([*leader, *others], flags=False))
    assert [len(entry.laps) for entry in timing.entries] == [10, 8, 8, 8]


def test_table_that_gives_every_car_the_same_number_of_laps_is_left_whole(tmp_path):
    laps = [*RACE, *(replace(lap, car="50", sectors_ms=(40_000,) * 3) for lap in RACE[:10])]
    timing = load(tmp_path, plain(laps))
    assert ([len(entry.laps) for entry in timing.entries], timing.warnings) == ([10] * 6, ())


def test_fault_on_every_row_does_not_hide_another(tmp_path):
    rows = edited([row | {"FLAG_AT_FL": "ZZ"} for row in al_kamel(race(20))], {" LAP_TIME": ""}, 99)
    warnings = load(tmp_path, rows).warnings
    assert warnings[MAX_WARNINGS_OF_A_KIND].startswith("car 93, lap 20: the lap time is blank")
    assert warnings[-1] == f"{100 - MAX_WARNINGS_OF_A_KIND} more times: the flag is unknown"
