import pytest

from controller.units import parse_duration_s


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1h", 3600),
        ("2h40m", 9600),
        ("3600", 3600),
        ("1.5 H", 5400),
        ("45 min", 2700),
        ("1:30:05", 5405),
        ("90s", 90),
    ],
)
def test_durations_as_people_write_them(text, seconds):
    assert parse_duration_s(text) == seconds


@pytest.mark.parametrize("text", ["", "h", "-5", "1:30", "2h40", "nan", "1,5h"])
def test_unclear_duration_is_refused(text):
    with pytest.raises(ValueError, match="not a duration"):
        parse_duration_s(text)
