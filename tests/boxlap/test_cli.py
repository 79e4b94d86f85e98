import json

import pytest

from tests.commands import boxlap, document
from tests.shared_data import shared


@pytest.fixture
def folder(tmp_path, setup):
    assert boxlap("init", tmp_path / "race").returncode == 0
    return tmp_path / "race"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_starter_files_are_the_built_in_race_and_are_never_overwritten(folder):
    assert document("plan", folder / "race.toml")["laps"] == document("plan")["laps"]
    edit(folder / "car.toml", "1350", "1400")
    assert boxlap("init", folder).returncode == 2
    assert "1400" in (folder / "car.toml").read_text()


def test_build_prints_the_error_of_each_fit(setup):
    lines = boxlap("build").stdout.splitlines()
    assert [line.split()[:-3] for line in lines[-4:]] == [
        ["base", "lap"],
        ["in", "lap"],
        ["stint"],
        ["final", "stint"],
    ]


def test_lap_on_a_budget_spends_it_and_agrees_with_the_map(setup):
    lap = document("lap", "--energy-kwh", 2.5)
    assert lap["net_kwh"] == pytest.approx(2.5) != lap["drive_kwh"]
    assert (lap["length_m"], lap["direction"]) == (pytest.approx(4259, abs=1), "clockwise")
    assert lap["lap_time_s"] == pytest.approx(setup.maps.base_lap.lap_s(9e6 / 322e3), abs=0.03)


def test_plan_takes_the_state_and_the_duration(setup):
    plan = document("plan", "--duration", "2h40m", "--elapsed", "2h30m", "--soc", 0.9)
    # 600 s of laps that take 97 s flat out
    assert [(each["laps"], each["charge_s"]) for each in plan["stints"]] == [(7, 0)]
    assert plan["status"] == "optimal"
    assert plan.keys() >= {"laps", "method", "nodes", "solve_ms"}


def test_simulate_gives_the_documented_keys_and_the_same_race_for_a_seed(setup, tmp_path):
    first = document("simulate", "--duration", "5m", "--seed", 3, "--out", tmp_path)
    assert first == json.loads((tmp_path / "result.json").read_text())
    assert first.keys() >= {"laps", "position", "min_soc", "finished", "stops", "decisions"}
    decision = first["decisions"][0]
    keys = {
        "time_s",
        "lap",
        "mini_sector",
        "interaction",
        "rival",
        "action",
        "source",
        "solve_ms",
        "budget_ms",
    }
    assert decision.keys() >= keys
    for action, penalty_s in decision["penalties_s"].items():
        assert sum(decision["options"][action]["terms_s"].values()) == pytest.approx(penalty_s)
    assert document("simulate", "--duration", "5m", "--seed", 3)["passes"] == first["passes"]


def test_compare_gives_the_gain_over_the_baseline(setup):
    policies = document("compare", "--duration", "3m")["policies"]
    assert policies["always-overtake"]["gain_s"] == 0
    assert policies["paper"].keys() >= {"laps", "gain_s", "gain_ci95_s"}


def test_timing_alone_sets_the_duration_and_names_stay_text(folder):
    rows = "".join(
        f"{car},{lap},{110 + gap}\n" for gap, car in enumerate(["[bold]7", "01"]) for lap in (1, 2, 3)
    )
    (folder / "laps.csv").write_text("car,lap,lap time\n" + rows)
    text = boxlap("simulate", "--timing", folder / "laps.csv").stdout
    assert "0:05:29" in text
    assert "[bold]7" in text


def test_calibration_is_written_and_then_used(folder):
    track = shared("tracks/indianapolis.geojson")
    timing = shared("timing/indianapolis_2025_grcup.csv")
    found = document("calibrate", "--track", track, "--timing", timing, "--out", folder / "calibration.toml")
    edit(folder / "race.toml", "# calibration =", "calibration =")
    lap = document("lap", folder / "race.toml", "--track", track)
    assert [each["end"] for each in lap["mini_sectors"]] == pytest.approx(found["sector_ends"], abs=1e-3)
    assert document("timing", timing)["cars"] == 29


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("car.toml", "mass_kg", "mas_kg", "car.toml: mas_kg: unknown key; did you mean mass_kg?"),
        ("car.toml", "= 1350", "= -1", "car.toml: mass_kg: should be greater than or equal to 50, not -1"),
        ("car.toml", "= 1350", "= nan", "car.toml: mass_kg: should be a finite number"),
        ("car.toml", "= 1350", "= 1350,5", "mass_kg: 1350,5 has a decimal comma"),
        (
            "car.toml",
            "[0.6, 322]",
            "[60, 322]",
            "battery.charge_curve: each point is [state of charge from 0 to 1",
        ),
        ("car.toml", "format = 1", "format = 2", "needs a newer Boxlap"),
        ("race.toml", '"1h"', '"soon"', "race.toml: duration: 'soon' is not a duration"),
        (
            "race.toml",
            "seed = 1",
            "min_gap_s = 1",
            "field.min_gap_s: unknown key here; it belongs under [racecraft]",
        ),
        ("race.toml", '"car.toml"', '"nowhere.toml"', "nowhere.toml: cannot be read"),
        ("race.toml", "# soc = 0.95", "soc = 0.99", "start.soc: 0.99 is outside the battery's 0.05 to 0.95"),
    ],
)
def test_bad_file_exits_2_with_one_message(folder, name, old, new, message):
    edit(folder / name, old, new)
    done = boxlap("simulate", folder / "race.toml")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    "arguments",
    ["plan --soc 80", "plan --elapsed 2h", "plan --duration 5", "simulate --policy best", "compare --runs 0"],
)
def test_bad_option_exits_2_and_is_named(arguments):
    done = boxlap(*arguments.split())
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {arguments.split()[1]}: ")
