"""Writes the synthetic log and bundle: `python -m tests.formats.write_car_samples`.

The samples of a released format must stay as they are. A new format gets samples of its own.
"""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from boxlap.race import Race
from controller.config.cautions import Caution
from controller.runtime.bundle import manifest
from controller.runtime.bundle.stored import save_race
from controller.runtime.log import schema
from controller.runtime.log.writer import LogWriter
from hil.world.periods import Period
from tests.hil.bench import rig
from tests.races import against, rival

HERE = Path(__file__).parent
KEPT = 5  # numbers of each long array


def write_log(scenario, path):
    """The first inputs of a short race, and its last record of each other kind."""
    pair = against(rig.with_a_stop(scenario, 900.0), rival("7", [118.0] * 9), rival("08", [131.0] * 9))
    raced = rig.race(replace(pair, periods=(Period(Caution.YELLOW, 200.0, 260.0),)))
    header = {"race": raced.supervisor.config.fingerprint, "speed": 1.0, "origin_s": rig.EPOCH_S}
    path.unlink(missing_ok=True)
    with closing(LogWriter(path, **header, pid=100, resumed=False)) as log:
        log.write("worker", pid=101)
        log.write_events(raced.events[:7])
        for kind in ("health", "order", "decision", "state"):
            log.write(kind, **raced.of_kind(kind)[-1])
        log.write("stop", time_s=raced.events[-1].time_s)


def write_bundle(race, folder):
    """Only the two files that Boxlap's own formats describe, with their arrays cut short."""
    with TemporaryDirectory() as scratch:
        save_race(Path(scratch), race.setup, race.file.deadlines)
        content = json.loads((Path(scratch) / manifest.RACE).read_text(), object_hook=_cut)
    (folder / manifest.RACE).parent.mkdir(parents=True, exist_ok=True)
    (folder / manifest.RACE).write_text(json.dumps(content, indent=1) + "\n")
    files = {manifest.RACE: manifest.sha256(folder / manifest.RACE)}
    (folder / manifest.MANIFEST).write_text(
        manifest.Manifest("0.1.0", "aarch64", [], ["numpy"], files).text()
    )


def _cut(table):
    return {
        key: each[:KEPT] if isinstance(each, list) and len(each) > 30 else each for key, each in table.items()
    }


if __name__ == "__main__":
    built_in = Race()
    write_log(built_in.scenario, HERE / f"supervisor-{schema.FORMAT}.jsonl")
    if not (bundle := HERE / f"bundle-{manifest.FORMAT}").exists():
        write_bundle(built_in, bundle)
