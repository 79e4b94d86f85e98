import pytest

from hil.timing.model import Flag
from hil.timing.spelling import parse_car, parse_flag, parse_lap_number, parse_time_s, parse_track_status


@pytest.mark.parametrize(
    "cell",
    [
        *("92.345", "92,345", "92.345 s", "9.2345E1", "1:32.345", "1:32,345", "01:32.345", "0:01:32.345"),
        *("1'32.345", "1'32\"345", "1'32''345", "1m32.345s", "1 min 32.345 s", "1:32:345", "1.32.345"),
        *("0 days 00:01:32.345000", "P0DT0H1M32.345S", "PT92.345S"),
    ],
)
def test_every_spelling_of_a_lap_time_gives_the_same_seconds(cell):
    assert parse_time_s(cell) == pytest.approx(92.345)


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [("24:01:00.5", 86_460.5), ("1 day, 0:01:00", 86_460), ("75:10.0", 4510), ("1:00'05.5", 3605.5)],
)
def test_long_times_keep_their_days_and_hours(cell, seconds):
    assert parse_time_s(cell) == seconds


@pytest.mark.parametrize("cell", ["92345", "92,345", "92.345", "92345.0"])
def test_bare_number_counts_in_the_unit_of_its_column(cell):
    assert parse_time_s(cell, 1e-3) == pytest.approx(92.345)


@pytest.mark.parametrize("cell", ["", "NaT", "nan", "-", "--:--.---", "N/A"])
def test_placeholder_is_no_time(cell):
    assert parse_time_s(cell) is None


@pytest.mark.parametrize(
    "cell", ["1:75.000", "-92.3", "-1:32.3", "inf", "1e99", "quick", "1:2:3:4", "1:61:00"]
)
def test_what_is_no_time_is_refused(cell):
    with pytest.raises(ValueError, match="time"):
        parse_time_s(cell)


def test_car_number_keeps_its_zeros_and_loses_its_wrapping():
    assert [parse_car(cell) for cell in ("007", '="01"', "'01", "#7", "7.0")] == ["007", "01", "01", "7", "7"]
    assert [parse_car(cell) for cell in ("3.1E+01", "\uff17", "7E")] == ["31", "7", "7E"]
    assert [parse_car(cell) for cell in ("=7", "=1+1")] == ["7", "=1+1"]


def test_lap_number_is_whole():
    assert [parse_lap_number(cell) for cell in ("12", "12.0", "1.2E+01", "1,204")] == [12, 12, 12, 1204]
    with pytest.raises(ValueError, match="not a lap number"):
        parse_lap_number("12.5")


def test_flags_are_read_as_codes_and_as_words():
    cells = ("GF", "FCY", "Safety Car", "red flag", "FF")
    assert [parse_flag(cell) for cell in cells] == list(Flag)


def test_gravest_track_status_stands_for_the_lap():
    flags = [parse_track_status(cell) for cell in ("12", "671", "124.0", "1254")]
    assert flags == [Flag.GREEN, Flag.YELLOW, Flag.SAFETY_CAR, Flag.RED]
