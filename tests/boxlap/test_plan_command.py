import json

import pytest
from typer.testing import CliRunner

from boxlap.cli import app
from controller.errors import InputError
from tests.cars import WITHOUT_HEAT

pytestmark = pytest.mark.usefixtures("setup")


@pytest.fixture
def plan(tmp_path):
    def run(rules, *options):
        path = tmp_path / "race.toml"
        path.write_text(f'duration = "1h"\n[rules]\n{rules}\n')
        return CliRunner().invoke(app, ["plan", str(path), *options], catch_exceptions=False).stdout

    return run


def test_plan_gives_each_stops_target_under_the_files_rules(plan):
    *stops, last = json.loads(plan('min_stops = 3\nmin_stop_time = "2m"', "--json"))["stints"]
    assert len(stops) == 3
    assert all(each["charge_s"] >= 115 and each["end_soc"] < each["leave_soc"] < 0.9 for each in stops)
    assert (last["charge_s"], last["leave_soc"]) == (0, None)


def test_plan_from_the_box_serves_the_rest_of_the_least_stop_time(plan):
    options = ("--elapsed", "55m", "--soc", "0.9", "--in-box", "20")
    first = json.loads(plan("min_stop_time = 90", *options, "--json"))["stints"][0]
    assert (first["laps"], first["charge_s"]) == (0, pytest.approx(70))
    assert "in the box" in plan("min_stop_time = 90", *options)


def test_plan_counts_the_laps_and_stops_so_far(plan):
    text = plan("laps = 20\nmin_stops = 2", "--elapsed", "30m", "--laps-done", "15", "--stops-made", "1")
    assert "5 laps to the flag, with 1 stop" in text


def test_energy_to_spare_is_worth_zero_with_no_sign(plan):
    options = ("--car", str(WITHOUT_HEAT), "--elapsed", "58m")
    assert "Energy is worth 0.0 s/kWh" in plan("", *options)
    assert '"price_s_per_kwh": 0.0' in plan("", *options, "--json")


def test_plan_says_which_rule_it_breaks(plan):
    options = ("--elapsed", "30m", "--stops-made", "1", "--stint", "20m")
    assert "runs over max_stint_time" in plan('max_stint_time = "20m"', *options)
    closed = json.loads(plan("", "--elapsed", "10m", "--soc", "0.15", "--closed-for", "30m", "--json"))
    assert (closed["status"], closed["broken"]) == ("breaks_rules", ["pit_lane"])


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ("laps = 20", ["--elapsed", "10m"], "--laps-done.*is needed"),
        ("laps = 20", ["--laps-done", "20"], "--laps-done.*less than"),
        ('max_stint_time = "25m"', ["--elapsed", "30m", "--stops-made", "1"], "--stint.*is needed"),
        ("", ["--elapsed", "1m", "--stint", "2m"], "--stint.*longer than the race"),
        ("min_stops = 60", [], r"race.toml.*\[rules\].*min_stops"),
    ],
)
def test_state_or_rules_that_make_no_sense_are_refused(plan, rules, options, message):
    with pytest.raises(InputError, match=message):
        plan(rules, *options)


@pytest.fixture
def hot_motor(tmp_path):
    """The option for the built-in car with a motor that heats up, and a battery that does not."""
    path = tmp_path / "car.toml"
    plain = WITHOUT_HEAT.read_text()
    path.write_text(f"{plain}\n[motor.thermal]\nheat_capacity_kj_k = 15\ncooling_w_k = 45\nmax_c = 150\n")
    return "--car", str(path)


def test_plan_starts_from_the_given_temperature_and_shows_its_peaks(plan, hot_motor):
    cold, warm = (json.loads(plan("", *hot_motor, "--motor-c", each, "--json")) for each in ("-5", "147"))
    first, other = cold["stints"][0], warm["stints"][0]
    assert first["phases"][0]["lap_kwh"] > other["phases"][0]["lap_kwh"]
    assert (other["peak_motor_c"], other["peak_battery_c"]) == (pytest.approx(150, abs=0.3), None)
    assert warm["heat_s_per_kwh"]["motor"] > cold["heat_s_per_kwh"]["motor"]
    assert "Motor peak" in plan("", *hot_motor)
    assert "over its limit" in plan("", *hot_motor, "--motor-c", "170")


@pytest.mark.parametrize(
    ("option", "value", "cause"), [("--battery-c", "40", "battery.thermal"), ("--motor-c", "nan", "from -60")]
)
def test_plan_refuses_a_temperature_that_it_cannot_use(plan, hot_motor, option, value, cause):
    with pytest.raises(InputError, match=cause):
        plan("", *hot_motor, option, value)


def test_plan_counts_a_drivers_time_and_refuses_more_than_the_race_so_far(plan):
    crew = '[[drivers]]\nname = "A"\n[[drivers]]\nname = "B"\npace = 1.05\nmin_time = "10m"'
    state = ("--elapsed", "30m", "--stops-made", "1", "--stint", "5m", "--driver", "A", "--json")

    def drivers(driven):
        return {each["driver"] for each in json.loads(plan(crew, *state, "--driven", driven))["stints"]}

    assert (drivers("B=2m"), drivers("B=20m")) == ({"A", "B"}, {"A"})
    with pytest.raises(InputError, match=r"--driven.*longer than the race so far"):
        drivers("B=20h")
