"""From a logger's channels to speed, power and laps."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.fitting.course import course_of
from codegen.fitting.outing import Outing
from codegen.telemetry.channels import Role, parse_mapping
from codegen.telemetry.laps import Flaw
from codegen.telemetry.load import load_log
from codegen.telemetry.log import Channel, Log
from codegen.telemetry.run import run_of
from codegen.track.line import chords, turns_rad
from controller.errors import InputError
from tests.codegen.fitting import synthetic
from tests.shared_data import shared

TIMES_S = np.arange(0, 60, 0.1)
SPEED_MPS = 20 + 5 * np.sin(TIMES_S / 2)
POWER_W = 10e3 + 500 * SPEED_MPS * np.gradient(SPEED_MPS, 0.1)


def run(*channels, mapping=()):
    named = tuple(Channel(*each) for each in channels)
    return run_of(Log("log.csv", named, TIMES_S, np.arange(len(TIMES_S))), parse_mapping(mapping))


def real(name, *mapping):
    return Outing.of(run_of(load_log(shared(f"telemetry/{name}")), parse_mapping(mapping)))


@pytest.fixture(scope="module")
def michigan():
    return real("fsae_michigan_2025.csv")


def test_all_eleven_laps_are_found_though_gps_is_poor_at_first(michigan):
    assert [lap.length_m for lap in michigan.laps] == pytest.approx([1005] * 11, rel=0.01)
    assert [lap.time_s for lap in michigan.clean] == pytest.approx([71] * 5, abs=1)
    assert {lap.flaw for lap in michigan.laps} == {None, Flaw.SLOW, Flaw.STOP}
    assert np.isnan(michigan.run.path[:2200]).all()


def test_laps_are_found_from_the_speed_alone(michigan):
    laps = Outing.of(replace(michigan.run, path=None, yaw_rate_rps=None)).laps
    assert len(laps) >= 10
    assert [lap.length_m for lap in laps] == pytest.approx([1005] * len(laps), rel=0.01)


@pytest.mark.parametrize(
    ("name", "length_m", "time_s"),
    [
        ("paul_ricard_lap.csv", 5762, 126.7),
        ("racechrono_tianma.csv", 2006, 76.3),
        ("racebox_lignano.vbo", 1157, 68.1),
    ],
)
def test_real_logs_give_a_closed_line_of_their_lap(name, length_m, time_s):
    outing = real(name)
    points = course_of(outing).points
    steps_m = np.abs(chords(points))
    assert np.median([lap.time_s for lap in outing.clean]) == pytest.approx(time_s, abs=0.1)
    assert steps_m.sum() == pytest.approx(length_m, rel=0.02)
    assert steps_m.max() < 3 and abs(turns_rad(points).sum()) == pytest.approx(2 * np.pi)


def test_line_from_the_yaw_rate_alone_has_the_true_shape():
    outing = synthetic.outing(0, without=("Latitude", "Longitude"))
    points, true = course_of(outing).points, synthetic.lap_points()
    line = round(outing.clean[0].start_m / outing.lap_m * len(true))
    true = true.take(line + np.arange(len(points)) * len(true) // len(points), mode="wrap")
    points, true = points - points.mean(), true - true.mean()
    assert np.abs(points * np.exp(1j * np.angle(np.vdot(points, true))) - true).max() < 8


def test_aim_and_tesla_exports_give_their_channels():
    aim, tesla = real("aim_half_lap.csv"), real("tesla_street.csv").run
    assert aim.run.taken[Role.YAW_RATE] == "GPS Gyro [deg/s]" and aim.laps == []
    assert tesla.taken[Role.POWER] == "Power Level [KW]"
    assert Role.BATTERY_TEMP not in tesla.taken, "Tesla gives it in per cent"
    assert 0.1 * np.nansum(tesla.power_w) / 3.6e6 == pytest.approx(0.5, abs=0.02)


def test_mapped_channels_take_a_unit_and_come_before_the_usual_names():
    channels = (
        ("Speed", "km/h", 0 * SPEED_MPS + 9),
        ("v_ref", "", SPEED_MPS / 0.44704),
        ("Leistung", "W", POWER_W),
    )
    found = run(*channels, mapping=["speed=v_ref[mph]", "power=leistung"])
    assert found.speed_mps[5:-5] == pytest.approx(SPEED_MPS[5:-5], abs=0.01)
    assert found.power_w == pytest.approx(POWER_W)


def test_power_with_the_other_sign_and_a_lag_is_put_right():
    found = run(("Speed", "m/s", SPEED_MPS), ("Power", "kW", -np.roll(POWER_W, 6) / 1e3))
    assert found.power_w[10:-10] == pytest.approx(POWER_W[10:-10], abs=10)
    assert "turned round" in found.warnings[0]


def test_spikes_and_repeated_samples_leave_the_speed_smooth():
    stairs = np.repeat(SPEED_MPS[::5], 5)
    stairs[[101, 300]] = 4.3e9, 45
    found = run(("Speed", "m/s", stairs))
    assert found.speed_mps[10:-10] == pytest.approx(SPEED_MPS[10:-10], abs=0.3)
    assert "only every 0.5 s" in found.warnings[-1]


@pytest.mark.parametrize(
    ("channel", "mapping", "cause"),
    [
        (("Tempo", "km/h", SPEED_MPS), [], "has no speed; name it with --channel speed=NAME .it has Tempo"),
        (("Speed", "", SPEED_MPS), [], "Speed has no unit"),
        (("Tempo", "km/h", SPEED_MPS), ["speed=Temp"], "did you mean Tempo"),
        (("Tempo", "kW", SPEED_MPS), ["speed=Tempo"], "not a unit of speed"),
        (("Speed", "km/h", SPEED_MPS), ["pace=Speed"], "WHAT is one of speed, power"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(channel, mapping, cause):
    with pytest.raises(InputError, match=cause):
        run(channel, mapping=mapping)
