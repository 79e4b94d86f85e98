"""`run`, `hil` and `replay` as processes. Limits on real time are wide, since the machine may be busy."""

import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest

from controller.runtime.log.reader import last_record
from hil.bench.wires import Pty
from tests.commands import benched, boxlap, document
from tests.shared_data import shared

PATIENT = "[deadlines]\nstale_s = 10\nbattery_stale_s = 10\ndecision_notice_s = 8\nplan_notice_s = 10\n"


@pytest.fixture(scope="module")
def recording(setup, tmp_path_factory):
    race = tmp_path_factory.mktemp("bench") / "race.toml"
    folder = race.with_name("out")
    race.write_text("duration = 150\n[start]\ngrid_position = 30\n" + PATIENT)
    benched(race, "--junit", folder / "junit.xml", "--max-latency-ms", 0, out=folder)
    return folder


def test_bench_races_the_supervisor_and_reports_a_broken_limit(recording):
    result = json.loads((recording / "result.json").read_text())
    assert (result["finished"], result["deadline_misses"], result["passed"]) == (True, 0, False)
    assert result["latency_ms"]["median"] > 0
    assert "Check failed: the solver answers within 0 ms" in (recording / "report.html").read_text()
    suite = ElementTree.parse(recording / "junit.xml").getroot()
    assert [case.get("name") for case in suite if case.find("failure") is not None] == [
        "the solver answers within 0 ms"
    ]


@pytest.mark.parametrize("logs", [("timing.rmon", "can.log", "gps.nmea"), ("supervisor.jsonl",)])
def test_replaying_a_bench_recording_reproduces_its_decisions(recording, logs):
    earlier = ("--race", recording.with_name("race.toml"), "--compare", recording / "supervisor.jsonl")
    result = document("replay", *(recording / log for log in logs), *earlier)
    assert result["decisions"]
    assert (result["differences"], result["deadline_misses"]) == ([], 0)


def test_replay_exits_1_where_decisions_differ(recording, tmp_path):
    log = recording / "supervisor.jsonl"
    options = ("--duration", "1h", "--compare", log, "--speed", 100, "--out", tmp_path)
    assert boxlap("replay", log, *options).returncode == 1
    assert json.loads((tmp_path / "result.json").read_text())["differences"]
    assert (tmp_path / "report.html").exists()


def test_car_takes_the_flag_through_all_faults_at_once(setup, tmp_path):
    race = tmp_path / "race.toml"
    race.write_text("duration = 180\n")
    done = boxlap("hil", race, "--speed", 10, "--fault", "all", "--max-recovery-s", 60, "--json")
    result = json.loads(done.stdout)
    # tests/hil/bench asserts these two under the same faults, on a clock that a busy machine cannot blur.
    failed = {check["name"] for check in result["checks"] if not check["passed"]}
    assert failed <= {"no deadline is missed without warning", "every command is for where the car is"}
    assert done.returncode == bool(failed)
    assert result["recovery_s"]
    assert result["cold_recovery_s"]
    assert result["invalid"] > 0


def test_terminated_bench_leaves_no_supervisor(setup, tmp_path):
    log = tmp_path / "supervisor.jsonl"
    command = [sys.executable, "-m", "boxlap", "hil", "--duration", "10m", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as bench:
        while bench.poll() is None and not (log.exists() and (start := last_record(log, "start"))):
            time.sleep(0.1)
        bench.terminate()
    assert bench.returncode == 128 + signal.SIGTERM
    for _ in range(300):
        stat = Path(f"/proc/{start['pid']}/stat")
        with suppress(OSError):
            if stat.read_text().rpartition(")")[2].split()[0] != "Z":
                time.sleep(0.1)
                continue
        return
    pytest.fail("the supervisor is still running")


@contextmanager
def null_modem(one, other):
    """Two ptys joined like a cable."""
    with closing(Pty(one)) as a, closing(Pty(other)) as b:
        stop = threading.Event()

        def carry():
            while not stop.is_set():
                select.select([a, b], [], [], 0.05)
                a.send(b.read())
                b.send(a.read())

        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def test_configuration_alone_moves_the_bench_to_other_adapters(setup, tmp_path):
    ends = "".join(
        f'[{end}.can]\ninterface = "slcan"\nchannel = "{tmp_path / end}"\n' for end in ("links", "bench")
    )
    (tmp_path / "race.toml").write_text("duration = 60\n" + PATIENT + ends)
    with null_modem(tmp_path / "links", tmp_path / "bench"):
        result = benched(tmp_path / "race.toml")
    assert (result["passed"], result["mini_sectors"], result["invalid"]) == (True, 9, 0)


@contextmanager
def running(tmp_path, *options, prefix=()):
    (tmp_path / "race.toml").write_text(
        f'duration = 600\n[links.can]\ninterface = "slcan"\nchannel = "{tmp_path / "can"}"\n'
    )
    command = [*prefix, sys.executable, "-m", "boxlap", "run", "race.toml", *options]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while "Ctrl-C" not in (line := process.stderr.readline()):
                assert line, "it ended before it started"
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_run_waits_for_a_missing_adapter_and_stops_cleanly_on_a_signal(setup, tmp_path, number):
    with running(tmp_path, "--view") as process:
        second = boxlap("run", "race.toml", cwd=tmp_path)
        process.send_signal(number)
        shown, _ = process.communicate(timeout=60)
    assert (second.returncode, "another supervisor" in second.stderr) == (2, True)
    assert process.returncode == 0
    assert all(word in shown for word in ("INVALID", "Plan", "Battery", "Next", "Margin", "down"))
    records = [json.loads(line) for line in (tmp_path / "boxlap.jsonl").read_text().splitlines()]
    assert (records[0]["format"], records[-1]["kind"]) == (2, "stop")
    with pytest.raises(ProcessLookupError):
        os.kill(next(record["pid"] for record in records if record["kind"] == "worker"), 0)


def test_log_that_cannot_grow_does_not_stop_the_heartbeat(setup, tmp_path):
    no_room = ("sh", "-c", 'ulimit -f 0; exec "$@"', "sh")
    with closing(Pty(tmp_path / "can")) as bus, running(tmp_path, "--json", prefix=no_room) as process:
        heard = b""
        while heard.count(b"t5B0") < 10:
            assert select.select([bus], [], [], 60)[0]
            heard += bus.read()
        process.terminate()
        assert json.loads(process.communicate(timeout=60)[0])["records_lost"] > 0


def test_solar_car_gives_its_voltage_and_current_and_its_garbage_is_rejected(setup, tmp_path):
    signals = 'pack_voltage_v = "TotalPackVoltage"\npack_current_a = "PackCurrent"\n'
    signals += 'soc = "SOC"\nspeed_mps = "VehicleVelocity"\n'
    (tmp_path / "links.toml").write_text(
        f'[links.can]\ndbc = "{shared("can/solar_car.dbc")}"\n[links.can.signals]\n{signals}'
    )
    result = document("replay", shared("can/solar_car.asc"), "--links", tmp_path / "links.toml")
    inputs = result["inputs"]
    assert result["frames"] == 23_505
    assert [inputs["pack_voltage_v"][end] for end in ("least", "most")] == pytest.approx(
        [129.1, 130.4], abs=0.06
    )
    assert [inputs["pack_current_a"][end] for end in ("least", "most")] == pytest.approx(
        [1.1, 25.8], abs=0.06
    )
    assert inputs["soc"]["believed"] == 0 < inputs["soc"]["rejected"]
    assert inputs["speed_mps"]["rejected"] > 0
    assert inputs["speed_mps"]["most"] < 50
    assert result["commands"] == 0


@pytest.mark.parametrize("name", ["sebring_2009_test.txt", "orbits_mock_race.txt"])
def test_rmonitor_stream_gives_standings_and_flags(setup, name):
    result = document("replay", shared(f"rmonitor/{name}"))
    assert result["standings"][0]["position"] == 1
    assert result["flags"]["green"] > 0
