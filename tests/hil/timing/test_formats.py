import pytest

from controller.errors import InputError
from hil.timing.limits import MAX_CARS, MAX_FILE_MB, MAX_ROWS
from hil.timing.load import load_timing
from hil.timing.model import Flag, Format
from tests.hil.timing.synthetic import (
    LENGTH_M,
    al_kamel,
    as_text,
    fastf1,
    load,
    loaded_laps,
    plain,
    race,
    true_laps,
    without,
)

RACE = race()
TABLES = {
    "al kamel": (Format.AL_KAMEL, al_kamel(RACE)),
    "al kamel without flags": (Format.AL_KAMEL, al_kamel(RACE, flags=False)),
    "al kamel with sections": (Format.AL_KAMEL, al_kamel(RACE, sections=True)),
    "al kamel by time of day": (Format.AL_KAMEL, without(al_kamel(RACE), "ELAPSED")),
    "al kamel by pit time": (Format.AL_KAMEL, without(al_kamel(RACE), "CROSSING_FINISH_LINE_IN_PIT")),
    "fastf1": (Format.FASTF1, fastf1(RACE)),
    "fastf1 with index": (Format.FASTF1, [{"": str(n)} | row for n, row in enumerate(fastf1(RACE))]),
    "fastf1 in seconds": (Format.FASTF1, fastf1(RACE, lambda ms: str(ms / 1e3))),
    "fastf1 in days": (Format.FASTF1, fastf1(RACE, lambda ms: str(ms / 86.4e6))),
    "fastf1 in nanoseconds": (Format.FASTF1, fastf1(RACE, lambda ms: f"{ms}000000")),
    "fastf1 without lap starts": (Format.FASTF1, without(fastf1(RACE), "LapStartTime")),
    "fastf1 without a clock": (Format.FASTF1, without(fastf1(RACE), "LapStartTime", "Time")),
    "plain": (Format.PLAIN, plain(RACE)),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_layout_gives_the_race_that_was_written(tmp_path, name):
    file_format, rows = TABLES[name]
    timing = load(tmp_path, rows)
    assert (timing.format, timing.warnings) == (file_format, ())
    assert loaded_laps(timing) == true_laps(RACE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_titles_comments_decimal_commas_and_encoding_change_nothing(tmp_path, encoding):
    header, *lines = as_text(al_kamel(RACE)).replace(".", ",").splitlines(keepends=True)
    text = "".join(["Épreuve synthétique, 2 h\n\n", header, *lines[:7], "# rain\n", header, *lines[7:]])
    timing = load(tmp_path, text, encoding)
    assert (loaded_laps(timing), timing.warnings) == (true_laps(RACE), ())


def test_rows_may_come_in_any_order(tmp_path):
    assert sorted(loaded_laps(load(tmp_path, al_kamel(RACE)[::-1]))) == sorted(true_laps(RACE))


def test_columns_may_come_in_any_order_and_a_total_row_is_no_car(tmp_path):
    rows = al_kamel(RACE, sections=True)
    backwards = [dict(reversed(row.items())) for row in rows]
    assert load(tmp_path, backwards).entries == load(tmp_path, rows).entries
    assert loaded_laps(load(tmp_path, as_text(plain(RACE)) + "Total;275;5350\n")) == true_laps(RACE)


def test_splits_are_the_finest_loops(tmp_path):
    lap = load(tmp_path, al_kamel(RACE, sections=True)).entries[0].laps[0]
    assert lap.splits_s == pytest.approx((9.0, 21.123, 45.0, 25.01))


def test_loop_that_the_circuit_lacks_is_left_out(tmp_path):
    rows = [row | {"IM2_time": "", "IM2_elapsed": ""} for row in al_kamel(RACE, sections=True)]
    rows = without(rows, "S1", "S2", "S3")
    assert load(tmp_path, rows).entries[0].laps[0].splits_s == pytest.approx((9.0, 21.123, 70.01))


def test_first_sector_of_a_fastf1_race_is_what_the_others_leave(tmp_path):
    assert load(tmp_path, fastf1(RACE)).entries[0].laps[0].splits_s == pytest.approx((30.123, 45.0, 25.01))


def test_lap_length_comes_from_the_average_speeds(tmp_path):
    assert load(tmp_path, al_kamel(RACE)).lap_length_m == pytest.approx(LENGTH_M, abs=2)


def test_plain_table_takes_sectors_class_pit_and_flag(tmp_path):
    text = "Car #,Lap,Lap time (ms),Sector 1 (s),S2,Class,Pit,Flag\n#7,1,90500,40.5,50,GT,x,safety car\n"
    (entry,) = load(tmp_path, text).entries
    (lap,) = entry.laps
    assert (entry.number, entry.car_class) == ("7", "GT")
    assert (lap.time_s, lap.splits_s, lap.pit_in, lap.flag) == (90.5, (40.5, 50), True, Flag.SAFETY_CAR)


def test_elapsed_time_that_a_spreadsheet_cut_to_minutes_and_tenths_gets_its_hours_back(tmp_path):
    laps = race(80, cars=("7",))
    rows = [
        row | {" ELAPSED": f"{lap.end_ms // 60_000 % 60:02}:{lap.end_ms % 60_000 // 100 / 10:04.1f}"}
        for row, lap in zip(al_kamel(laps), laps, strict=True)
    ]
    timing = load(tmp_path, rows)
    assert (loaded_laps(timing), timing.warnings) == (true_laps(laps), ())


def test_time_of_day_carries_a_race_of_more_than_a_day(tmp_path):
    laps = race(900, cars=("7",))
    assert loaded_laps(load(tmp_path, without(al_kamel(laps), "ELAPSED"))) == true_laps(laps)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n", "synthetic.csv: line 1: there is no column for car or lap or lap time among 'x', 'y'"),
        ("car,lap\n7,1\n", "line 1: there is no column for lap time"),
        ("car,lap,lap time\n", "line 1: there is no timed lap"),
        ("car,lap,lap time,Lap Time\n7,1,90,91\n", "line 1: two columns are named 'lap time'"),
        ("car,lap,lap time\n7,1,slow\n", "line 2: 'slow' is not a time"),
        ("car,lap,lap time\n7,1,90,5\n", "line 2: there are 4 cells under 3 column names"),
        ("car,lap,lap time\n,1,90\n", "line 2: the car number is missing"),
        ("car,lap,lap time\n7,,91\n", "line 2: the lap number is missing"),
        ("car,lap,lap time\n7,1,90500\n", "line 2: the usual lap time reads as 90500 s"),
        ("car,lap,lap time\n7,1,1.305\n", "line 2: the usual lap time reads as 1.305 s"),
        ("car,lap,lap time\n7,999999,90\n", "line 2: lap 999999 is beyond the limit"),
    ],
)
def test_refusal_names_the_file_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_too_many_rows_are_refused_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="more rows than the limit"):
        load(tmp_path, "car,lap,lap time\n" + "7,1,bad\n" * (MAX_ROWS + 1))


def test_too_many_cars_are_refused(tmp_path):
    with pytest.raises(InputError, match="more cars than the limit"):
        load(tmp_path, "car,lap,lap time\n" + "".join(f"{car},1,90\n" for car in range(MAX_CARS + 1)))


def test_too_large_a_file_is_refused(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(int(MAX_FILE_MB * 1e6) + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load_timing(path)
