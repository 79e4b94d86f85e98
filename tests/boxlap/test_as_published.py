"""`--as-published`: the paper's method in closed loop."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import boxlap
from boxlap.cli import app
from boxlap.race import Overrides, Race
from codegen.benchmark.recording import spread
from controller.config.published import AS_PUBLISHED
from controller.runtime.bundle.stored import load_config
from controller.tactics.policy import paper
from tests.cars import WITHOUT_HEAT
from tests.published import differences_laps, plans_of_a_race


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def document(*arguments):
    return json.loads(run(*arguments, "--json"))


def race_file(folder, text):
    (folder / "race.toml").write_text(f'format = 1\nduration = "1h"\n{text}\n')
    return folder / "race.toml"


@pytest.mark.parametrize(("hours", "sample"), [(1, 1000), (6, 3)])
def test_each_laps_plan_equals_a_peers_on_problem_one_as_printed(setup, monkeypatch, hours, sample):
    result, published, cases = plans_of_a_race(monkeypatch, hours, rivals=hours == 1)
    assert len(cases) >= result.laps > 25 * hours
    assert max(differences_laps(published, spread(cases, sample))) <= 1e-4


def test_day_is_raced_on_optimal_plans_with_full_charges(setup, tmp_path):
    path = race_file(tmp_path, "[field]\ncars = 0")
    race = boxlap.load_race(path, car=WITHOUT_HEAT, duration="24h", as_published=True)
    result = boxlap.simulate(race)
    assert (result.finished, result.breaches) == (True, ())
    assert {plan.status for plan in result.plans} == {"optimal"}
    assert result.laps == pytest.approx(boxlap.plan(race).laps, rel=0.002)
    assert [stop.soc_out for stop in result.stops] == pytest.approx([0.95] * len(result.stops), abs=1e-3)


def test_safety_check_keeps_the_heat_that_the_papers_plan_ignores(setup, tmp_path):
    race = boxlap.load_race(race_file(tmp_path, "[field]\ncars = 0"), duration="2h", as_published=True)
    result = boxlap.simulate(race)
    assert result.finished
    assert result.max_battery_c == pytest.approx(50, abs=0.3)
    assert result.laps < boxlap.plan(race).laps


def test_option_and_key_set_the_papers_rules_and_feed(setup, tmp_path):
    stated = '[rules]\nfinish = "flag"\ncharge = "needed"\nblue_flags = false\n[field]\nfeed = "live"'
    path = race_file(tmp_path, f"as_published = true\n{stated}")
    for race in (Race(path), Race(overrides=Overrides(as_published=True))):
        rules = race.setup.rules
        assert (race.setup.as_published, rules.finish, rules.charge) == (True, "time_limit", "full")
        assert (race.setup.cautions.react, race.scenario.live) == (False, None)
    assert not Race(path).setup.rules.blue_flags


@pytest.mark.parametrize(
    "rule",
    [
        "laps = 30",
        "min_stops = 2",
        'min_stop_time = "90s"',
        'max_stint_time = "25m"',
        'pit_window = ["10m", "50m"]',
        'pit_closed = [["25m", "30m"]]',
    ],
)
def test_rule_that_problem_one_cannot_state_is_refused_by_name(tmp_path, rule):
    with pytest.raises(boxlap.InputError, match=rf"rules\.{rule.split()[0]}\b.*Problem 1"):
        boxlap.load_race(race_file(tmp_path, f"[rules]\n{rule}"), as_published=True)


def test_plan_says_that_it_is_the_papers(setup):
    ours, papers = document("plan"), document("plan", "--as-published")
    assert (ours["as_published"], papers["as_published"]) == (False, True)
    assert papers["nodes"] > 1
    assert papers["laps"] < ours["laps"]  # partial charges are worth distance
    assert AS_PUBLISHED in run("plan", "--as-published")
    assert AS_PUBLISHED not in run("plan")


def test_papers_policy_is_the_default_and_meets_the_baseline(setup):
    short = ("--as-published", "--duration", "4m")
    raced = document("simulate", *short)
    assert (raced["as_published"], raced["policy"]) == (True, "paper")
    assert list(raced["plans_by"].values()) == [3]
    assert document("simulate", *short, "--policy", "always-overtake")["policy"] == "always-overtake"
    assert list(document("compare", *short, "--jobs", "1")["policies"]) == ["always-overtake", "paper"]


def test_study_does_not_reuse_the_runs_of_the_other_mode(setup, tmp_path):
    path = race_file(tmp_path, '[rules]\nfinish = "time_limit"\ncharge = "full"\n[field]\ncars = 0')
    study = ["compare", str(path), "--duration", "3m", "--runs", "1", "--jobs", "1", "--policy", "paper"]
    study += ["--out", str(tmp_path / "runs")]
    said = [CliRunner().invoke(app, study + more).output for more in ([], [], ["--as-published"])]
    assert ["runs came from" in each for each in said] == [False, True, False]


def test_bundle_keeps_the_mode_for_python_and_for_c(setup, tmp_path):
    folder = tmp_path / "car"
    assert document("bundle", folder, "--as-published")["as_published"]
    config = load_config(folder)
    assert (config.setup.as_published, config.policy) == (True, paper)
    assert ".charging = 2," in next(folder.rglob("race_data.c")).read_text()
    checked = subprocess.run([sys.executable, folder, "--check"], capture_output=True, text=True, check=True)
    assert "as published" in checked.stdout
    with pytest.raises(boxlap.InputError, match="--as-published"):
        run("hil", "--bundle", folder)

    stored = next(path for path in folder.rglob("race.json"))
    older = {key: value for key, value in json.loads(stored.read_text()).items() if key != "as_published"}
    stored.write_text(json.dumps(older))
    assert load_config(folder).setup.as_published is False


def test_bench_and_replay_run_the_supervisor_as_published(setup, tmp_path):
    short = ("--as-published", "--duration", "2m")
    benched = document("hil", *short, "--speed", "20", "--out", tmp_path)
    assert benched["as_published"]
    replayed = document("replay", tmp_path / "supervisor.jsonl", *short)
    assert (replayed["as_published"], replayed["commands"] > 5) == (True, True)
