"""Files that an earlier Boxlap wrote for the car. Every later one must open them."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from controller.config.cautions import Caution
from controller.links.decoders import Decoders
from controller.links.events import Link
from controller.model.signals import Flag
from controller.runtime.bundle.manifest import RACE, Manifest, sha256
from controller.runtime.bundle.stored import read_race
from controller.runtime.log.reader import decisions_in, events_in, last_record, read_records
from controller.runtime.log.schema import StateRecord
from controller.runtime.log.state import read_state, state_record
from controller.runtime.log.writer import LogWriter
from controller.runtime.supervisor import Supervisor
from controller.runtime.worker import Worker
from tests.hil.bench.rig import config_of

LOG = Path(__file__).with_name("supervisor-1.jsonl")
LOGS = pytest.mark.parametrize(
    "log", [LOG, LOG.with_name("supervisor-2.jsonl")], ids=["format 1", "format 2"]
)
BUNDLE = Path(__file__).with_name("bundle-1")


@LOGS
def test_log_gives_its_inputs_and_decisions(setup, log):
    config, events = config_of(setup), list(events_in(log))
    decoders = Decoders(config.links, config.links_file)
    for event in events:
        decoders.decode(event)
    frames = 4 if log == LOG else 5  # the later car also sends its temperatures
    assert decoders.can.counts.accepted == frames
    assert [event.link for event in events[frames:]] == [Link.GPS, Link.TIMING]
    [decision] = decisions_in(log)
    assert decision["action"] in decision["penalties_s"]


@LOGS
def test_supervisor_resumes_from_the_log(setup, log):
    config = config_of(setup)
    supervisor = Supervisor(config, Worker(setup, config.policy))
    assert supervisor.resume(last_record(log, "state") | {"race": config.fingerprint})
    memory = supervisor.progress.memory.history
    assert (memory.stops_made, [record.caution for record in memory.cautions.totals]) == (1, [Caution.YELLOW])
    assert supervisor.scheduler.rivals.named("08").lap_s > supervisor.scheduler.rivals.named("7").lap_s


def test_bundle_gives_its_manifest_and_its_race():
    manifest, (parts, deadlines) = Manifest.read(BUNDLE), read_race(BUNDLE)
    assert (manifest.machine, manifest.files) == ("aarch64", {RACE: sha256(BUNDLE / RACE)})
    assert (parts["duration_s"], parts["circuit"].sectors, deadlines.plan_notice_s) == (3600, 9, 5)


def test_new_supervisor_appends_to_a_log_of_format_1(setup, tmp_path):
    log = Path(shutil.copy(LOG, tmp_path))
    old = read_state(last_record(log, "state"))
    assert (old.estimate.place.at_s, old.estimate.flags.flag) == (966.5, Flag.GREEN)
    assert old.estimate.energy.energy_j == pytest.approx(13662836.982767958 - 3736556.2471210957)
    assert (old.progress.ordered, old.progress.stop.until_s) == (63, 265.0)
    with closing(LogWriter(log)) as writer:
        writer.write("state", **state_record(old))
    first, second = read_records(log, "state")
    assert ("format" in first, second["format"]) == (False, 2)
    assert state_record(read_state(second)) == state_record(old)
    assert second.keys() - {"kind"} == StateRecord.model_fields.keys()
    assert list(events_in(log)) == list(events_in(LOG))


def test_bundle_of_format_2_gives_its_heat():
    old, new = (read_race(folder)[0] for folder in (BUNDLE, BUNDLE.with_name("bundle-2")))
    assert Manifest.read(BUNDLE.with_name("bundle-2")).machine == "aarch64"
    assert "thermal" not in old
    assert (new["thermal"].battery.max_c, new["thermal"].motor.derate_c) == (50, (160, 180))
