from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from hil.timing.limits import MAX_CARS, MAX_COLUMNS, MAX_FILE_MB, MAX_ROWS
from hil.timing.load import load_timing
from hil.timing.mapping import mapped_columns
from tests.hil.timing.synthetic import as_text, clock, load, loaded_laps, plain, race, true_laps, without
from tests.hil.timing.timekeepers import (
    WITH_A_CLOCK,
    WRITERS,
    moment,
    openf1,
    orbits,
    orbits_grouped,
    speedhive,
    started,
    wige,
)

RACE = race()
NO_STOPS = race(stop_on=99)
QUICK = settings(derandomize=True, max_examples=60, deadline=None, database=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("timing")


@pytest.mark.parametrize("write", WRITERS)
def test_every_timekeeper_gives_the_race_that_was_written(tmp_path, write):
    timing = load(tmp_path, write(RACE))
    assert (timing.format, timing.warnings) == (WRITERS[write], ())
    assert loaded_laps(timing) == true_laps(RACE)


@QUICK
@given(st.sampled_from(list(WITH_A_CLOCK)), st.integers(11_000, 400_000), st.integers(11_000, 200_000))
def test_start_groups_are_kept_whenever_they_start(folder, write, second_ms, third_ms):
    waits_ms = dict.fromkeys("34", second_ms) | dict.fromkeys("56", second_ms + third_ms)
    laps = started(race(12, "123456"), waits_ms)
    flag_ms = laps[11].end_ms
    laps = [lap for lap in laps if lap.end_ms - lap.time_ms < flag_ms]
    assert loaded_laps(load(folder, write(laps))) == true_laps(laps)


@pytest.mark.parametrize("write", [orbits, orbits_grouped, wige])
def test_rolling_start_of_two_groups_is_kept(tmp_path, write):
    laps = started(RACE, {"1": 700, "7": 1500, "22": 45_000, "93": 45_600})
    timing = load(tmp_path, write(laps))
    assert (loaded_laps(timing), timing.warnings) == (true_laps(laps), ())


@pytest.mark.parametrize("lose", [lambda row: [], lambda row: [row | {"Lap Tm": ""}]])
def test_car_without_a_first_lap_starts_with_its_group(tmp_path, lose):
    laps = started(RACE, dict.fromkeys(("7", "22", "93"), 40_000))
    rows = without(orbits(laps), "S1 Tm", "S2 Tm", "S3 Tm")
    rows[40:41] = lose(rows[40])
    assert loaded_laps(load(tmp_path, rows)) == true_laps(laps)


@pytest.mark.parametrize("cells", [{"Lap Tm": "5:00.000"}, {"Passing Time": "23:40:00.000"}])
def test_one_wrong_first_row_does_not_move_the_start(tmp_path, cells):
    rows = orbits(RACE)
    rows[20] |= cells
    assert loaded_laps(load(tmp_path, rows)) == true_laps(RACE)


def test_openf1_without_first_laps_keeps_the_gaps_and_trusts_lap_times_over_its_rough_clock(tmp_path):
    rows = openf1(RACE)
    for row, lap in zip(rows, RACE, strict=True):
        if lap.lap == 1:
            row |= dict.fromkeys(("date_start", "lap_duration", "duration_sector_1"), "")
        elif lap.lap > 2:
            row["date_start"] = moment(lap.end_ms - lap.time_ms + 400 * (lap.lap % 3)).isoformat()
    timing = load(tmp_path, rows)
    assert [lap[2] for lap in loaded_laps(timing) if lap[1] > 1] == [e.time_ms for e in RACE if e.lap > 1]
    assert timing.entries[1].laps[0].end_s - timing.entries[0].laps[0].end_s == pytest.approx(0.301)
    assert timing.warnings[0].startswith("all cars, lap 1: the start is not in the file")


def test_crossings_alone_give_the_lap_times(tmp_path):
    rows = [{"no": lap.car, "lap": str(lap.lap), "time": clock(lap.end_ms)} for lap in NO_STOPS]
    assert loaded_laps(load(tmp_path, rows)) == true_laps(NO_STOPS)


def test_car_number_may_stand_only_on_its_first_row(tmp_path):
    rows = [row if row["lap"] == "1" else row | {"car": ""} for row in plain(RACE)]
    assert loaded_laps(load(tmp_path, rows)) == true_laps(RACE)


def test_column_that_counts_the_rows_is_not_the_car(tmp_path):
    rows = [{"No": str(number)} | row for number, row in enumerate(plain(RACE), 1)]
    assert loaded_laps(load(tmp_path, rows)) == true_laps(RACE)


def test_heading_may_stand_above_each_cars_own_header(tmp_path):
    blocks = (
        f"({RACE[at].car}) Team\n" + as_text(speedhive(NO_STOPS[at : at + 10])) for at in range(0, 50, 10)
    )
    assert loaded_laps(load(tmp_path, "".join(blocks))) == true_laps(NO_STOPS)


def test_speedhive_gap_may_hold_a_comma_and_a_quote(tmp_path):
    text = (
        'Lap,Lap Time,Diff to Last Lap,Diff to P1\n1,1:9.030,0,2", laps\n2,1:08.376,0,"3 laps\n3,1:08.5,0,0\n'
    )
    assert [lap.time_s for lap in load(tmp_path, text).entries[0].laps] == [69.03, 68.376, 68.5]


def write_folder(folder, name):
    for at in range(0, 50, 10):
        (folder / name.format(NO_STOPS[at].car)).write_text(as_text(speedhive(NO_STOPS[at : at + 10])))


@pytest.mark.parametrize(
    "name", ["{}.csv", "{} - Team, 24 h.csv", "2030 kart {}.CSV", "race_2030_{}_laps.txt"]
)
def test_folder_of_one_car_files_is_a_race(tmp_path, name):
    write_folder(tmp_path, name)
    assert sorted(loaded_laps(load_timing(tmp_path))) == sorted(true_laps(NO_STOPS))


def test_bad_file_in_a_folder_is_named_and_left_out(tmp_path):
    write_folder(tmp_path, "car {}.csv")
    (tmp_path / "notes.txt").write_text("wet at the start\n")
    timing = load_timing(tmp_path)
    assert sorted(loaded_laps(timing)) == sorted(true_laps(NO_STOPS))
    assert [each.split(";")[0] for each in timing.warnings] == ["notes.txt: the file is left out"]


def test_limits_hold_for_a_folder_as_a_whole(tmp_path):
    with pytest.raises(InputError, match="holds no timing file"):
        load_timing(tmp_path)
    for name in ("1.csv", "2.csv"):
        (tmp_path / name).write_text("lap,lap time\n" + "1,bad\n" * (MAX_ROWS // 2))
    with pytest.raises(InputError, match="more rows than the limit"):
        load_timing(tmp_path)
    with (tmp_path / "1.csv").open("wb") as file:
        file.truncate(int(MAX_FILE_MB * 1e6))
    with pytest.raises(InputError, match="larger than the limit"):
        load_timing(tmp_path)
    for car in range(MAX_CARS + 1):
        (tmp_path / f"{car}.csv").touch()
    with pytest.raises(InputError, match="more files than the limit"):
        load_timing(tmp_path)


def test_too_many_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match="more columns than the limit"):
        load(tmp_path, "car,lap,lap time" + ",x" * MAX_COLUMNS + "\n7,1,90\n")


def load_mapped(folder, rows, titles, **options):
    (folder / "synthetic.csv").write_text(as_text(rows))
    return load_timing(folder / "synthetic.csv", mapped_columns(titles, "--column", **options))


def test_any_column_can_be_mapped(tmp_path):
    laps = [replace(lap, flag="GF") for lap in started(RACE, {"22": 30_000, "93": 30_000})]
    rows = [
        {
            "Auto": lap.car,
            "car": "Model",
            "Tour": str(lap.lap),
            "Temps": str(lap.time_ms),
            "Heure": moment(lap.end_ms).isoformat(),
            "A": clock(lap.sectors_ms[0]),
            "B": clock(sum(lap.sectors_ms[1:])),
            "Stand": "oui" * lap.pit_in,
            "flag": "7",
        }
        for lap in laps
    ]
    titles = {"car": "auto", "lap": "Tour", "lap_time_ms": "Temps", "time of day": "Heure", "pit": "Stand"}
    timing = load_mapped(tmp_path, rows, titles | {"s1": "A", "s2": "B", "flag": ""})
    assert (loaded_laps(timing), timing.warnings) == (true_laps(laps), ())
    assert (timing.entries[0].laps[0].splits_s, timing.unused_columns) == ((30.123, 70.01), ("car", "flag"))


def test_wrong_mapping_names_what_there_is(tmp_path):
    with pytest.raises(InputError, match="no column 'Bib' among 'car', 'lap', 'lap time', 'pit'"):
        load_mapped(tmp_path, plain(RACE), {"car": "Bib"})
    with pytest.raises(InputError, match=r"'auto' is not something .* choose from car, lap, lap_time"):
        load_mapped(tmp_path, plain(RACE), {"auto": "car"})
    assert loaded_laps(load_mapped(tmp_path, plain(RACE), {"car": "Bib"}, required=False)) == true_laps(RACE)


def test_unknown_car_column_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(InputError, match="If another column holds the car, name it with --column"):
        load(tmp_path, as_text(plain(RACE)).replace("car", "Auto"))


@pytest.mark.parametrize(
    ("spell", "warning"),
    [
        (lambda lap: moment(lap.end_ms - lap.time_ms).isoformat(), "stamps the start of each lap"),
        (lambda lap: str(1_900_000_000_000 + lap.end_ms), "does not keep step"),
        (lambda lap: "1", "does not keep step"),
    ],
)
def test_column_with_a_clocks_name_is_checked_against_the_lap_times(tmp_path, spell, warning):
    timing = load(
        tmp_path, [row | {"timestamp": spell(lap)} for row, lap in zip(plain(RACE), RACE, strict=True)]
    )
    assert loaded_laps(timing) == true_laps(RACE)
    assert [warning in each for each in timing.warnings] == [True]


def test_title_that_starts_with_a_number_is_not_a_car(tmp_path):
    (entry,) = load(tmp_path, "24 Hour Race\n" + as_text(speedhive(RACE[:10]))).entries
    assert entry.number == "synthetic"
