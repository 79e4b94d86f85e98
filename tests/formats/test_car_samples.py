"""Files that an earlier Boxlap wrote for the car. Every later one must open them."""

from pathlib import Path

from controller.config.cautions import Caution
from controller.links.events import Link
from controller.runtime.bundle.manifest import RACE, Manifest, sha256
from controller.runtime.bundle.stored import read_race
from controller.runtime.core import Supervisor
from controller.runtime.fusion import Estimator
from controller.runtime.journal import decisions_in, events_in, last_record
from controller.runtime.worker import Worker
from tests.hil.bench.rig import mission_of

LOG = Path(__file__).with_name("supervisor-1.jsonl")
BUNDLE = Path(__file__).with_name("bundle-1")


def test_log_gives_its_inputs_and_decisions(setup):
    mission, events = mission_of(setup), list(events_in(LOG))
    estimator = Estimator(setup, mission.links, mission.links_file)
    for event in events:
        estimator.take(event)
    assert estimator.can.counts.accepted == 4
    assert [event.link for event in events[4:]] == [Link.GPS, Link.TIMING]
    [decision] = decisions_in(LOG)
    assert decision["action"] in decision["penalties_s"]


def test_supervisor_resumes_from_the_log(setup):
    mission = mission_of(setup)
    supervisor = Supervisor(mission, Worker(setup, mission.policy))
    assert supervisor.resume(last_record(LOG, "state") | {"race": mission.fingerprint})
    memory = supervisor.progress.memory
    assert (memory.stops_made, [record.caution for record in memory.flags.records]) == (1, [Caution.YELLOW])
    assert supervisor.agenda.rivals.named("08").lap_s > supervisor.agenda.rivals.named("7").lap_s


def test_bundle_gives_its_manifest_and_its_race():
    manifest, (parts, deadlines) = Manifest.read(BUNDLE), read_race(BUNDLE)
    assert (manifest.machine, manifest.files) == ("aarch64", {RACE: sha256(BUNDLE / RACE)})
    assert (parts["duration_s"], parts["circuit"].sectors, deadlines.plan_notice_s) == (3600, 9, 5)
