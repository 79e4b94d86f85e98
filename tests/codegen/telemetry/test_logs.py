import numpy as np
import pytest
from pytest import approx

from codegen.telemetry.load import load_log
from codegen.telemetry.log import Quantity
from controller.errors import InputError
from tests.codegen.telemetry.synthetic import LOGGERS, SPEED_MPS, outing
from tests.codegen.track.synthetic import degrees, write
from tests.shared_data import shared

RUN = outing(laps=1, rate_hz=2)


def log_of(folder, text, name="log.csv"):
    return load_log(write(folder, name, text))


@pytest.mark.parametrize("name", LOGGERS)
def test_every_logger_gives_the_same_times_positions_and_speed(tmp_path, name):
    log = log_of(tmp_path, LOGGERS[name](RUN), name)
    assert log.times_s == approx(RUN.times_s, abs=1e-3)
    assert log.positions_deg() == approx(degrees(RUN.points), abs=1e-6)
    assert log.find(Quantity.SPEED).in_base_unit == approx(SPEED_MPS, abs=1e-3)
    assert log.warnings == ()


def test_channels_keep_their_names_units_and_devices(tmp_path):
    pack = log_of(tmp_path, LOGGERS["racelogic.vbo"](RUN), "a.vbo").channels[-1]
    assert (pack.name, pack.unit, pack.values[0]) == ("pack", "V", 400)
    speeds = log_of(tmp_path, LOGGERS["racechrono_3.csv"](RUN)).channels[-2:]
    assert [(each.name, each.device) for each in speeds] == [("speed", "100: gps"), ("speed", "200: obd")]


def test_values_convert_to_their_base_unit(tmp_path):
    log = log_of(tmp_path, "time_s,Pack (°F),Power [kW],SOC\uff08%\uff09,Gear\n0,212,2,50,3\n1,212,2,50,3\n")
    assert [each.in_base_unit[1] for each in log.channels] == approx([1, 100, 2000, 0.5, 3])


@pytest.mark.parametrize(("step", "unit"), [(0.1, "seconds"), (100, "milliseconds")])
def test_a_clock_without_a_unit_is_not_guessed_in_silence(tmp_path, step, unit):
    log = log_of(tmp_path, "time,rpm\n" + "".join(f"{n * step:g},1\n" for n in range(11)))
    assert log.times_s[-1] == approx(1)
    assert log.warnings == (f"'time' has no unit, and was read in {unit}",)


def test_damage_costs_only_its_own_cell_or_row(tmp_path):
    log = log_of(tmp_path, "time_s,rpm\n10,1\n11,oops\n0,3\n13,4\n,5\n15,6\n")
    assert log.times_s.tolist() == [0, 1, 3, 5]
    assert log.channels[1].values == approx([1, np.nan, 4, 6], nan_ok=True)
    assert "'oops' on line 3" in log.warnings[0]
    assert "2, from line 4" in log.warnings[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "time_s,a\n" + "1,2\n" * 1_000_001, "1,000,001 rows; the limit is 1,000,000"),
        ("a.csv", "time_s" + ",a" * 1000 + "\n1,2\n", "1,001 channels; the limit"),
        ("a.csv", "time_s" + ",a" * 99 + "\n1,2" * 300_000, "values; the limit is 25,000,000"),
        ("a.vbo", "[column names]\ntime a\n[data]\n" + "1 2\n" * 1_000_001, "rows; the limit"),
        ("a.csv", "a,b\n1,2\n", "no header names"),
        ("a.csv", "time_s,b\n", "no rows of data"),
        ("a.vbo", "[header]\ntime\n", r"no \[data\] section"),
        ("a.vbo", "[data]\n1 2\n", "names its columns in neither"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_or_oversized_file_is_refused_with_the_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        log_of(tmp_path, text, name)


@pytest.mark.parametrize(
    ("name", "channels", "duration_s"),
    [
        ("fsae_michigan_2025.csv", 19, 1039.9),
        ("aim_half_lap.csv", 18, 25.1),
        ("racebox_lignano.vbo", 13, 1261.1),
    ],
)
def test_real_logs_keep_every_channel_and_row(name, channels, duration_s):
    log = load_log(shared(f"telemetry/{name}"))
    assert (len(log.channels), log.warnings) == (channels, ())
    assert log.times_s[-1] == approx(duration_s, abs=0.05)
