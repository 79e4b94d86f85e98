import re

import pytest
from typer.testing import CliRunner

from boxlap.cli import app
from boxlap.race import Race
from boxlap.series import SERIES, series_folder
from controller.errors import InputError


@pytest.mark.parametrize("name", SERIES)
def test_init_writes_a_race_that_loads_without_a_warning(name, tmp_path):
    assert CliRunner().invoke(app, ["init", str(tmp_path), "--series", name]).exit_code == 0
    warnings = []
    race = Race(tmp_path / "race.toml", warn=warnings.append)
    race.check_files()
    assert warnings == []
    assert bool(race.car.battery.charge_curve) is (name != "formula-student")
    assert race.pack.max_j > 0


@pytest.mark.parametrize("name", SERIES)
def test_examples_in_the_comments_are_valid(name, tmp_path):
    text = (series_folder(name) / "race.toml").read_text()
    (tmp_path / "race.toml").write_text(re.sub(r"^# (\[\[|\w+ = )", r"\1", text, flags=re.M))
    world = Race(tmp_path / "race.toml").file.world
    assert world.grip or world.penalties


def test_unknown_series_is_refused_before_anything_is_written(tmp_path):
    done = CliRunner().invoke(app, ["init", str(tmp_path / "new"), "--series", "formula-1"])
    assert isinstance(done.exception, InputError)
    assert "formula-student, formula-e" in str(done.exception)
    assert not (tmp_path / "new").exists()
