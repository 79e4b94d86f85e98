"""Small synthetic files, each with a layout or a fault that real files have. The right values are by hand."""

from pathlib import Path

import pytest

from hil.timing.load import load_timing
from hil.timing.model import Flag
from hil.timing.summary import summarise

FOUR = ("1", "2", "3", "4")
GROUPS = ("1", "2", "31", "32", "61", "62")


def case(name):
    return load_timing(Path(__file__).parent / "cases" / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "order", "rows", "loops", "stops", "duration_s", "warning"),
    [
        ("start_groups_time_of_day", GROUPS, 34, 1, 0, 3000, None),
        ("start_groups_elapsed", GROUPS, 34, 1, 0, 3000, None),
        ("time_of_day_named_elapsed", GROUPS, 34, 1, 0, 3000, "read as a time of day, from 12:00:00"),
        ("time_is_time_of_day", GROUPS, 34, 1, 0, 3000, None),
        ("wige_sektorzeiten", GROUPS, 34, 3, 6, 3000, None),
        ("fastf1_winner_last_lap_dropped", FOUR, 24, 3, 0, 547.7, "car 1, lap 6: the lap time is blank"),
        ("fastf1_one_crossing_stamped_late", FOUR, 24, 3, 0, 547.7, "91.330 s and 91.330 s"),
        ("fastf1_lap_number_repeated", FOUR, 24, 3, 0, 547.7, "line 15 is taken as lap 2"),
        ("clock_shifted_against_sectors", FOUR, 24, 3, 0, 1357.78, "car 2, lap 4: the clock jumps"),
        ("sentinel_lap_time", FOUR, 24, 1, 0, 547.7, "car 1, lap 3: the lap time is absurd"),
        ("double_trigger", FOUR, 32, 1, 0, 729.28, "its 1.500 s join the next lap"),
        ("two_laps_as_one", ("2", "3", "4", "1"), 31, 1, 0, 732.35, "car 1, lap 4: the lap takes twice"),
        ("cumulative_sectors", FOUR, 24, 3, 0, 547.7, None),
        ("swiss_sector_list", FOUR, 16, 3, 0, 366.51, None),
        ("swiss_bib_renamed_number", FOUR, 16, 3, 0, 366.51, None),
        ("car_column_is_the_model", FOUR, 16, 3, 0, 366.51, None),
        ("tsl_one_lap_missing", FOUR, 16, 1, 0, 366.51, "the clock gives 91.060 s"),
        ("pit_marks_j_a", FOUR, 16, 1, 4, 366.51, None),
        ("orbits_flat", FOUR, 16, 3, 0, 366.51, None),
        ("orbits_sector_names", FOUR, 16, 3, 0, 366.51, None),
        ("orbits_grouped_by_car", FOUR, 16, 3, 0, 366.51, None),
        ("natsoft_pit_lap_untimed", FOUR, 16, 3, 1, 366.51, "its sectors give 90.800 s"),
        ("live_feed_class_and_flag_names", FOUR, 16, 1, 0, 366.51, None),
        ("openf1_laps", FOUR, 16, 3, 4, 366.51, None),
        ("speedhive_one_car", ("speedhive_one_car",), 4, 1, 0, 366.51, None),
    ],
)
def test_case_gives_its_race(name, order, rows, loops, stops, duration_s, warning):
    summary = summarise(case(name))
    assert (summary.order, summary.lap_rows, summary.loops, summary.pit_stops) == (order, rows, loops, stops)
    # The lap that the placeholder hides can only be estimated.
    assert summary.duration_s == pytest.approx(duration_s, abs=0.3 if "sentinel" in name else 1e-6)
    assert any(warning in each for each in summary.warnings) if warning else not summary.warnings


@pytest.mark.parametrize("name", ["start_groups_time_of_day", "time_is_time_of_day", "wige_sektorzeiten"])
def test_start_groups_keep_their_places_on_the_clock(name):
    timing = case(name)
    assert [entry.start_s for entry in timing.entries] == [0, 0, 120, 120, 280, 280]
    assert timing.entries[2].laps[-1].end_s == 3480
    assert [group.cars for group in summarise(timing).start_groups] == [GROUPS[:2], GROUPS[2:4], GROUPS[4:]]


def test_rolling_start_keeps_each_cars_crossing_and_its_lap_time():
    entries = case("orbits_flat").entries
    assert [entry.start_s for entry in entries] == [0, 1, 2, 3]
    assert [entry.laps[0].time_s for entry in entries] == [94.4, 95.19, 95.33, 96.12]


def test_cumulative_sectors_count_from_the_line():
    assert case("cumulative_sectors").entries[0].laps[0].splits_s == pytest.approx((28.32, 37.76, 28.32))


def test_class_and_flag_are_found_under_a_feeds_names():
    entries = case("live_feed_class_and_flag_names").entries
    assert [entry.car_class for entry in entries] == ["GT", "GT", "TCR", "TCR"]
    assert [lap.flag for lap in entries[0].laps] == [Flag.GREEN, Flag.GREEN, Flag.YELLOW, Flag.GREEN]


def test_columns_that_are_not_read_are_named():
    assert case("orbits_grouped_by_car").unused_columns == ("LeadLap", "Speed")
