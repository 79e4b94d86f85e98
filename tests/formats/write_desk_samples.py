"""Writes the synthetic files of a team's desk: `python -m tests.formats.write_desk_samples`.

The samples of a released format must stay as they are. A new format gets samples of its own.
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from boxlap.race import Race
from tests.commands import boxlap
from tests.test_docs import write_timing

HERE = Path(__file__).with_name("desk-1")
KEPT = 2  # of each list in a result


def cut(value):
    if isinstance(value, dict):
        return {key: cut(each) for key, each in value.items()}
    return [cut(each) for each in value[:KEPT]] if isinstance(value, list) else value


def main(work):
    setup = Race().setup
    write_timing(work / "earlier.csv", setup.circuit)
    for arguments in (
        ("init", HERE),
        ("calibrate", "--timing", "earlier.csv", "--out", HERE / "calibration.toml"),
        ("simulate", "--duration", "10m", "--out", "simulate"),
        ("compare", "--duration", "5m", "--runs", 1, "--out", "compare"),
    ):
        done = boxlap(*arguments, cwd=work)
        assert done.returncode == 0, done.stderr
    shutil.copy(next(work.glob("compare/runs-*.jsonl")), HERE / "runs.jsonl")
    for name, path in (
        ("simulate", "simulate/result"),
        ("compare", "compare/result"),
        ("report", "simulate/report"),
    ):
        document = cut(json.loads((work / f"{path}.json").read_text()))
        (HERE / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    shutil.rmtree(HERE, ignore_errors=True)
    with TemporaryDirectory() as folder:
        main(Path(folder))
