"""Common mistakes in race and car files get their message before anything is built."""

import re

import pytest

from boxlap.race import Overrides, Race
from controller.config.store import BUILTIN
from controller.errors import InputError

HOUR = 'duration = "1h"\n'
RULES = HOUR + "[rules]\n"


def never_built(step):
    raise AssertionError(step)


def warnings_of(tmp_path, race=HOUR, car_line=None):
    (tmp_path / "race.toml").write_text(race)
    car, warnings = (BUILTIN / "car.toml").read_text(), []
    if car_line:
        car = re.sub(rf"(?m)^{car_line.split()[0]} =.*", car_line + "  # assumed, 1,5", car)
    (tmp_path / "car.toml").write_text(car)
    overrides = Overrides(car=tmp_path / "car.toml" if car_line else None)
    Race(tmp_path / "race.toml", overrides, progress=never_built, warn=warnings.append).check_files()
    return warnings


@pytest.mark.parametrize(
    ("race", "message"),
    [
        (RULES + "pit_window = [20, 40]", r'rules.pit_window: 40 has no unit.* 40 seconds .*"40m"'),
        (RULES + "max_stint_time = 45", r"rules.max_stint_time: 45 has no unit.* a lap takes"),
        (RULES + 'max_stint_time = "0:00:45"', r"rules.max_stint_time: .* read as 0:00:45"),
        (RULES + 'max_stint_time = "1:30"', r"rules.max_stint_time: .* 1h30m or 1m30s"),
        (RULES + 'pit_window = ["14:20:00", "14:40:00"]', r"pit_window opens at 14:20:00, but the race ends"),
        (RULES + 'min_stops = 2\nmin_stop_time = "90m"', r"min_stops = 2 .* min_stop_time = 1:30:00"),
        (RULES + "pit_window = [20m, 40m]", r"line 3: pit_window: .* needs quotes"),
        ("duration = 24", r"duration: .* no unit is read as seconds"),
        ("duration = 1h", r"line 1: duration: .* needs quotes"),
        ('duration = "1,5h"', r"duration: .* decimal comma"),
        (HOUR + r'car = "C:\Users\team\car.toml"', r"line 2: car: .* backslash"),
        (HOUR + r'track = "data\track.toml"', r"track: .* backslash"),
        (HOUR + r"car = C:\team\car.toml", r"line 2: car: a path needs quotes"),
        (HOUR + r"car = 'C:\Users\team\car.toml'", r"car: .* Windows drive"),
        (HOUR + "[start]\nsoc = 80", r"start.soc: .* for 80 per cent write 0.8"),
        (HOUR + "[start]\nsoc = 80%", r"line 3: soc: .* a share of 1"),
        (HOUR + "[start]\nsoc = 0,8", r"line 3: soc: 0,8 has a decimal comma"),
    ],
)
def test_race_file_that_cannot_be_meant_is_refused_with_its_cause(tmp_path, race, message):
    with pytest.raises(InputError, match=message):
        warnings_of(tmp_path, race)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("grip = 1,55", r"grip: 1,55 has a decimal comma"),
        ('grip = "1,55"', r"grip: .* decimal comma"),
        ("charge_curve = [[0, 322], [0,8, 256]]", r"charge_curve\[2\]: .* decimal comma"),
        ("mass_kg = 1350 kg", r"mass_kg: write 1350 kg as a number alone"),
        ("mass_kg = 1.35", r"mass_kg: .* for 1.35 tonnes write 1350"),
        ("max_power_kw = 324000", r"max_power_kw: .* read as kW, so for 324000 W write 324"),
        ("efficiency = 95", r"efficiency: .* write 0.95"),
        ("reserve_kwh = 100", r"battery.reserve_kwh: is read as 100 kWh.* only 26.3 kWh"),
    ],
)
def test_car_file_that_cannot_be_meant_is_refused_with_its_cause(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        warnings_of(tmp_path, car_line=line)


@pytest.mark.parametrize(
    ("race", "key"),
    [
        ("duration = 240", "duration"),
        (RULES + "max_stint_time = 120", "rules.max_stint_time"),
        (RULES + "min_stop_time = 2", "rules.min_stop_time"),
        (RULES + "pit_closed = [[25, 30]]", "rules.pit_closed[1][2]"),
        (RULES + 'pit_window = [20, "40m"]', "rules.pit_window[1]"),
        (RULES + 'pit_closed = [["14:00:00", "14:10:00"]]', "rules.pit_closed[1]"),
        (HOUR + "[cautions]\nsafety_car_s = 8", "cautions.safety_car_s"),
    ],
)
def test_unlikely_time_loads_with_a_warning(tmp_path, race, key):
    [warning] = warnings_of(tmp_path, race)
    assert f"race.toml: {key}: " in warning


def test_seconds_that_were_meant_load_in_silence(tmp_path):
    rules = 'max_stint_time = 1500\nmin_stop_time = 60\npit_window = [120, 2400]\npit_closed = [[0, "30s"]]'
    assert warnings_of(tmp_path, f"duration = 3600\n[rules]\n{rules}") == []
