import json

import pytest
import typer
from typer.testing import CliRunner

from boxlap.cli import app
from boxlap.commands.options import open_race
from controller.errors import InputError

TABLE = "Auto;Tour;Temps;Pilote\n7;1;91000;A\n7;2;90000;A\n3;1;90500;B\n3;2;90000;B\n"
RACE = 'timing = "laps.csv"\n[timing_columns]\ncar = "Auto"\nlap = "Tour"\nlap_time_ms = "Temps"\n'
COLUMNS = ["--column", "car=Auto", "--column", "lap=Tour", "--column", "lap_time_ms=Temps"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "laps.csv").write_text(TABLE)
    (tmp_path / "race.toml").write_text(RACE)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.mark.parametrize("arguments", [["laps.csv", *COLUMNS], ["race.toml"]])
def test_mapped_table_gives_its_order_and_the_columns_left_over(arguments):
    document = json.loads(run("timing", *arguments, "--json"))
    assert (document["order"], document["unused_columns"]) == (["3", "7"], ["Pilote"])
    assert "Order: 3, 7" in run("timing", *arguments)


def test_command_line_overrides_the_race_file():
    assert json.loads(run("timing", "race.toml", "--column", "car=Pilote", "--json"))["order"] == ["B", "A"]
    with pytest.raises(InputError, match="'Auto' is not FIELD=TITLE"):
        run("timing", "laps.csv", "--column", "Auto")


def test_race_files_columns_do_not_stand_in_the_way_of_another_timing_file(tmp_path):
    (tmp_path / "other.csv").write_text("car,lap,lap time\n5,1,95\n")
    race = open_race(tmp_path / "race.toml", None, None, tmp_path / "other.csv", None)
    assert race.recorded.finish_s == 95


def test_every_command_that_reads_timing_takes_columns():
    for name, command in typer.main.get_command(app).commands.items():
        options = {parameter.name for parameter in command.params}
        assert "column" in options or "timing" not in options, name


def test_race_runs_against_a_mapped_folder(tmp_path):
    (tmp_path / "field").mkdir()
    for car, lap_ms in (("7", 105_000), ("3", 107_000)):
        (tmp_path / "field" / f"{car}.csv").write_text(f"Tour;Temps\n1;{lap_ms}\n2;{lap_ms}\n")
    assert "against 2 cars" in run("simulate", "--timing", "field", *COLUMNS[2:], "--out", "out")
