import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from controller.errors import InputError
from controller.model.calibration import apply_calibration
from controller.model.odds import default_odds
from hil.calibration.calibrate import calibrate
from hil.calibration.store import write_calibration
from tests.hil.calibration.synthetic import circuit, race


@pytest.fixture(scope="module")
def calibration():
    return calibrate(circuit(), [race([-1.0] * 9, 3.0, laps=60)])


def test_written_file_gives_the_race_the_fitted_mini_sectors_and_odds(calibration, tmp_path):
    path = tmp_path / "new" / "calibration.toml"
    write_calibration(calibration, path)
    track, odds = apply_calibration(path, circuit(sector_ends=(0.3, 0.6, 1.0)))
    assert calibration.fitted
    assert (track.sector_ends, odds) == (calibration.sector_ends, calibration.odds)
    assert list(path.parent.iterdir()) == [path]


def test_file_of_a_calibration_without_data_holds_the_defaults(tmp_path):
    write_calibration(calibrate(circuit(), []), tmp_path / "c.toml")
    _, odds = apply_calibration(tmp_path / "c.toml", circuit())
    assert odds.log_odds == approx(default_odds(circuit()).log_odds, abs=1e-4)


@pytest.mark.parametrize(
    "name",
    ['Spa "wet".csv', "C:\\new\\table.csv", "a\nlog_odds = [9]\r.csv", "Nürburgring 🏁\x7f\x00.csv", "2019"],
)
def test_name_of_a_source_stays_text(calibration, tmp_path, name):
    path = tmp_path / "c.toml"
    write_calibration(replace(calibration, sources=(name,), notes=(name,)), path)
    evidence = tomllib.loads(path.read_text(encoding="utf-8"))["evidence"]
    assert evidence["sources"] == evidence["notes"] == [name]
    assert apply_calibration(path, circuit())[1] == calibration.odds


def test_name_that_is_not_utf8_is_written_with_an_escape(calibration, tmp_path):
    path = tmp_path / "c.toml"
    write_calibration(replace(calibration, sources=("N\udcfcrburg.csv",)), path)
    assert tomllib.loads(path.read_text(encoding="utf-8"))["evidence"]["sources"] == ["N\\udcfcrburg.csv"]


def test_full_disk_leaves_the_old_file_whole(calibration, tmp_path, monkeypatch):
    def cut_short(path, text, encoding):
        path.write_bytes(text[:50].encode(encoding))
        raise OSError(28, "No space left on device")

    path = tmp_path / "c.toml"
    path.write_text("old")
    monkeypatch.setattr(Path, "write_text", cut_short)
    with pytest.raises(InputError, match=r"c\.toml: cannot be written \(No space"):
        write_calibration(calibration, path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_folder_in_place_of_the_file_is_refused(calibration, tmp_path):
    (tmp_path / "c.toml").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_calibration(calibration, tmp_path / "c.toml")
