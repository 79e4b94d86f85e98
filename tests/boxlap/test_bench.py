import json
import sys

import pytest
from typer.testing import CliRunner

from boxlap import bench
from boxlap.cli import app
from controller.errors import InputError
from tests.cars import WITHOUT_HEAT


@pytest.fixture
def run(monkeypatch, setup):
    """A short bench on a computer without Gurobi and SCIP."""
    for peer in ("gurobipy", "pyscipopt"):
        monkeypatch.setitem(sys.modules, peer, None)
    alone = bench.alone
    monkeypatch.setattr(bench, "alone", lambda scenario, hours: alone(scenario, 0.6))
    monkeypatch.setattr(bench, "SECTORS", 2)
    return lambda *arguments: CliRunner().invoke(app, ["bench", *arguments], catch_exceptions=False).stdout


def test_missing_peers_are_null_and_the_rest_is_measured(run):
    document = json.loads(run("--duration", "15m", "--json"))
    assert document["planner_vs_gurobi"] is None
    assert document["planner_vs_scip_same_formulation"] is None
    assert min(document["ocp_vs_ipopt"], document["ocp_vs_fatrop"], document["plan_24h_over_1h"]) > 0
    assert 0 < document["budget_mean"] <= document["budget_worst"]
    assert document["answers_agree"]


def test_race_without_rivals_says_what_it_could_not_measure(run, tmp_path):
    path = tmp_path / "race.toml"
    path.write_text('format = 1\nduration = "10m"\n[field]\ncars = 0\n')
    text = run(str(path), "--car", str(WITHOUT_HEAT))  # a price of heat would be solved for, even alone
    assert "Gurobi is missing: gurobipy is not installed" in text
    assert "Mini-sector: the race held no such problem" in text


def test_times_below_one_is_refused(run):
    with pytest.raises(InputError, match="--times"):
        run("--times", "0")
