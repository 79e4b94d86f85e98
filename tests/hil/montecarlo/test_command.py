import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from boxlap.cli import app
from controller.errors import InputError

RACE = "duration = 120\n[field]\ncars = 6\n[start]\ngrid_position = 7\n"


def document(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(done.stdout), done.stderr


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_killed_study_leaves_no_worker_and_resumes_and_any_run_can_be_replayed(setup, tmp_path):
    race, out = tmp_path / "race.toml", tmp_path / "out"
    race.write_text(RACE)
    study = ["compare", str(race), "--policy", "paper", "--out", str(out)]
    with subprocess.Popen(
        [sys.executable, "-m", "boxlap", *study, "--runs", "100000", "--jobs", "2"], stderr=subprocess.DEVNULL
    ) as process:
        try:
            while not any(b"\n" in path.read_bytes() for path in out.glob("*.jsonl")):
                assert process.poll() is None
                time.sleep(0.05)
            workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        finally:
            process.kill()
    assert len(workers) == 2
    deadline_s = time.monotonic() + 30
    while any(map(is_running, workers)):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)

    [kept] = out.glob("*.jsonl")
    run = json.loads(kept.read_text().splitlines()[0])["run"]
    compared, notes = document(*study, "--runs", 1, "--seed", run["seed"])
    assert "1 of the 1 runs came from" in notes
    replayed, _ = document("simulate", race, "--policy", "paper", "--run", run["seed"])
    assert replayed["laps"] == compared["policies"]["paper"]["laps"]
    assert replayed["model_error"] == run["model_error"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("compare --runs 2 --jobs 0", "--jobs"),
        ("compare --runs 2 --policy best", "--policy"),
        ("compare --scheduler unused", "needs --runs"),
        ("compare --runs 2 --jobs 2 --scheduler unused", "--jobs"),
        ("simulate --run 1 --seed 1", "--run"),
    ],
)
def test_options_that_make_no_sense_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        document(*arguments.split())
