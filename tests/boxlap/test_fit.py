"""`boxlap fit`, as a user runs it."""

import json
import struct
import tomllib

import pytest
from typer.testing import CliRunner

from boxlap.cli import app
from boxlap.logged import open_outings
from boxlap.output import warned
from codegen.telemetry.channels import Role
from controller.errors import InputError
from controller.links.inputs import BatteryMessage, InputEncoder, MotionMessage
from controller.links.nmea import encode_fix
from controller.model.signals import Fix
from tests.codegen.fitting import synthetic
from tests.hil.report.pages import chromium, opened, scroll_to
from tests.shared_data import shared

MICHIGAN = "telemetry/fsae_michigan_2025.csv"
TEAM_DBC = """VERSION ""
BU_: VCU
BO_ 256 Chassis: 6 VCU
 SG_ VehicleSpeed : 0|16@1+ (0.01,0) [0|655] "km/h" VCU
 SG_ PackVoltage : 16|16@1+ (0.1,0) [0|1000] "V" VCU
 SG_ I_HV_meas : 32|16@1- (-0.1,0) [-1000|1000] "A" VCU
"""


@pytest.fixture(autouse=True)
def no_earlier_warnings(monkeypatch):
    monkeypatch.setattr(warned, "_given", [])


def run(*arguments):
    return json.loads(
        CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False).stdout
    )


@pytest.fixture(scope="module")
def michigan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    return folder, run("fit", shared(MICHIGAN), "--out", folder)


def test_energy_of_the_held_out_laps_is_within_3_percent(michigan):
    _, fitted = michigan
    print(fitted["held_out"])
    assert len(fitted["laps"]) == 11 and len(fitted["held_out"]["laps"]) == 2
    assert abs(fitted["held_out"]["energy_error"]) < 0.03
    assert abs(fitted["held_out"]["temperature_error_k"]) < 1
    others = [lap for lap in fitted["laps"] if lap["held_out"] or lap["left_out"]]
    model_kwh, measured_kwh = (sum(lap[key] for lap in others) for key in ("model_kwh", "measured_kwh"))
    print(f"all {len(others)} other laps: {model_kwh / measured_kwh - 1:+.1%}")
    assert model_kwh == pytest.approx(measured_kwh, rel=0.03)


def test_fitted_car_laps_in_the_measured_time_and_energy(michigan):
    lap = run("lap", michigan[0] / "race.toml")
    print(lap["lap_time_s"], lap["net_kwh"])
    assert lap["lap_time_s"] == pytest.approx(71, rel=0.03)
    assert lap["net_kwh"] == pytest.approx(0.147, rel=0.08)


def test_fit_agrees_with_the_teams_own_figures(michigan):
    values = michigan[1]["parameters"]
    for key, stated in (("mass_kg", 288), ("drag_area_m2", 1.5), ("top_speed_kmh", 62)):
        assert values[key]["fitted"] and abs(values[key]["value"] - stated) < 2 * values[key]["sd"], key
    assert not values["battery.capacity_kwh"]["fitted"], "its state of charge stands still and then drops"


def test_car_file_gives_each_uncertainty_and_marks_what_was_kept(michigan):
    folder, fitted = michigan
    text = (folder / "car.toml").read_text()
    for key, each in fitted["parameters"].items():
        line = next(line for line in text.splitlines() if line.startswith(f"{key.split('.')[-1]} ="))
        assert list(tomllib.loads(line).values()) == [each["value"]]
        assert f"+/- {each['sd']:g}" in line and ("# fitted" if each["fitted"] else "# kept") in line


def test_check_of_the_later_laps_starts_from_their_own_temperature(michigan, tmp_path):
    header, *rows = shared(MICHIGAN).read_text().splitlines()
    (tmp_path / "later.csv").write_text("\n".join([header, *rows[4700:]]))
    checked = run("fit", tmp_path / "later.csv", "--car", michigan[0] / "car.toml", "--check")
    assert abs(checked["energy_error"]) < 0.03 and abs(checked["temperature_error_k"]) < 1
    assert [each.name for each in tmp_path.iterdir()] == ["later.csv"]


def test_report_shows_the_lap_that_is_picked(michigan):
    with chromium() as browser, opened(browser, michigan[0]) as page:
        scroll_to(page, "lap")
        shown = "document.querySelector('#lap .chart').data.findIndex((each) => each.visible)"
        held_out = page.evaluate(shown)
        page.locator("#lap .updatemenu-header").click()
        page.locator("#lap .updatemenu-dropdown-button", has_text="Lap 1,").click()
        page.wait_for_function(f"() => {shown} === 0")
        assert held_out > 0
        scroll_to(page, "battery-0")
        scroll_to(page, "map")


def test_files_are_not_replaced_without_force(tmp_path):
    log = synthetic.write_csv(tmp_path / "report.json", until_s=40)
    (tmp_path / "car.toml").write_text("mine")
    with pytest.raises(InputError, match=r"car\.toml: exists already"):
        run("fit", log, "--out", tmp_path)
    with pytest.raises(InputError, match="is one of the logs"):
        run("fit", log, "--out", tmp_path, "--force")
    assert (tmp_path / "car.toml").read_text() == "mine"


def samples(until_s=110):
    times_s, channels = synthetic.truth()
    for index in range(0, round(until_s / synthetic.STEP_S), 2):
        yield times_s[index], {name: float(each[index]) for name, each in channels.items()}


def assert_is_the_synthetic_run(outing):
    drawn_j = 0.1 * sum(each["Pack voltage"] * each["Pack current"] for _, each in samples())
    assert 0.1 * outing.run.power_w.sum() == pytest.approx(drawn_j, rel=0.005)
    assert outing.run.along_m[-1] == pytest.approx(
        sum(each["Speed"] for _, each in samples()) / 36, rel=0.005
    )


def test_can_log_is_read_with_the_teams_dbc(tmp_path):
    lines = []
    for time_s, now in samples():
        raw = round(100 * now["Speed"]), round(10 * now["Pack voltage"]), round(-10 * now["Pack current"])
        lines.append(f"({1.7e9 + time_s:.6f}) can0 100#{struct.pack('<HHh', *raw).hex()}\n")
    (log := tmp_path / "run.log").write_text("".join(lines))
    (dbc := tmp_path / "team.dbc").write_text(TEAM_DBC)
    assert_is_the_synthetic_run(*open_outings([log], dbc, {Role.CURRENT: "I_HV_meas"}))
    with pytest.raises(InputError, match="give the team's DBC with --dbc"):
        open_outings([log], None, {})


def test_supervisors_log_is_read_on_the_race_clock(tmp_path):
    can, records = InputEncoder(), [{"kind": "start", "format": 2}]
    for time_s, now in samples():
        stamp_s, speed_mps = 1.8e9 + time_s / 10, now["Speed"] / 3.6  # a bench at ten times real speed
        battery = BatteryMessage(now["SOC"] / 100, now["Pack voltage"], now["Pack current"])
        frames = [*can.encode(MotionMessage(time_s, 0.0, speed_mps), stamp_s), *can.encode(battery, stamp_s)]
        fix = encode_fix(Fix(time_s, 43_200 + time_s, now["Latitude"], now["Longitude"], speed_mps))
        events = [[stamp_s, each.id, each.extended, each.data.hex()] for each in frames]
        records.append({"kind": "inputs", "events": [*events, [stamp_s, "gps", fix.decode()]]})
    log = tmp_path / "supervisor.jsonl"
    log.write_text("".join(json.dumps(each, separators=(",", ":")) + "\n" for each in records))
    (outing,) = open_outings([log], None, {})
    assert_is_the_synthetic_run(outing)
    assert [lap.time_s for lap in outing.clean] == pytest.approx([43.1] * 2, abs=0.1)


def test_real_can_log_gives_its_pack_and_leaves_out_its_garbage():
    (outing,) = open_outings([shared("can/solar_car.asc")], shared("can/solar_car.dbc"), {})
    volts = outing.run.sensors[Role.VOLTAGE]
    assert (volts[volts > 0].min(), volts[volts > 0].max()) == pytest.approx((129.1, 130.4), abs=0.2)
    assert Role.SOC not in outing.run.sensors
