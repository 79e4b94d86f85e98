"""The supervisor as a process: a full bus beside a peer in the same run, its recovery, and its memory."""

import json
import os
import re
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxlap.race import Overrides, Race
from controller.links.events import Chunk, Link
from controller.links.slcan import to_slcan
from controller.model.ledger import NO_WORK
from hil.bench.car import BenchCar
from hil.bench.sensors import Sensors
from hil.bench.wires import Pty
from hil.logs.write import CandumpWriter, StreamWriter
from hil.world.world import World
from tests.commands import document

FRAMES_PER_S = 4000
NO_FAULTS = frozenset()
# Counts what python-can's own reader gets from the same stream, and does nothing with it.
PLAIN_READER = """
import can, sys
bus, count = can.Bus(interface="slcan", channel=sys.argv[1], sleep_after_open=0), 0
print("Ctrl-C", file=sys.stderr, flush=True)
while True:
    try:
        if bus.recv(5) is None:
            break
        count += 1
    except (ValueError, IndexError):  # a line that was cut when the pty overflowed
        pass
print('{"frames": %d}' % count)
"""


class NoRadio:
    def command(self, lap, sector, time_s):
        return None

    def charge_order(self, lap):
        return None

    def work(self, lap):
        return NO_WORK


def ticks(scenario, tick_s):
    """A car that its driver brings home alone."""
    world = World(scenario)
    car, sensors, tick = BenchCar(world, NoRadio()), Sensors(world, "", 0), 0
    while not car.is_done(time_s := tick * tick_s):
        yield tick, time_s, car.at(time_s), sensors
        tick += 1


def family(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [pid, *(each for child in children for each in family(int(child)))]


def frames_received(command, bus, frames, folder, stop):
    """Sends at the full rate. Frames that find the pty full are lost, as they would be on an adapter."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        while "Ctrl-C" not in (line := process.stderr.readline()):
            assert line
        time.sleep(2)
        start_s, sent = time.monotonic(), 0
        while sent < len(frames):
            due = min(int((time.monotonic() - start_s) * FRAMES_PER_S), len(frames))
            bus.send(b"".join(frames[sent:due]))
            sent = due
            bus.read()
            time.sleep(0.002)
        time.sleep(1)
        stats = (Path(f"/proc/{pid}/stat").read_text().split() for pid in family(process.pid))
        cpu_s = sum(int(stat[13]) + int(stat[14]) for stat in stats) / os.sysconf("SC_CLK_TCK")
        stop(process)
        return json.loads(process.communicate()[0])["frames"], cpu_s


def test_4000_frames_a_second_with_none_lost(benchmark, scenario, tmp_path):
    frames = []
    for tick, time_s, truth, sensors in ticks(scenario, 3.5 / FRAMES_PER_S):  # every frame is an input
        frames += map(to_slcan, sensors.can(tick, time_s, truth, NO_FAULTS))
        if time_s > 20:
            break
    (tmp_path / "links.toml").write_text(
        f'[links.can]\ninterface = "slcan"\nchannel = "{tmp_path / "can"}"\n'
    )
    ours = [sys.executable, "-m", "boxlap", "run", "--links", "links.toml", "--json"]
    with closing(Pty(tmp_path / "can")) as bus:
        arguments = (ours, bus, frames, tmp_path, subprocess.Popen.terminate)
        received, cpu_s = benchmark.pedantic(frames_received, arguments)
        peer = [sys.executable, "-c", PLAIN_READER, str(bus.path)]
        peer_received, peer_cpu_s = frames_received(peer, bus, frames, tmp_path, lambda process: None)
    benchmark.extra_info.update(
        sent=len(frames),
        received=received,
        peer_received=peer_received,
        cpu_over_peer=cpu_s / peer_cpu_s,
        cpu_s=cpu_s,
    )
    assert received == len(frames)


def resident_mb(pid):
    """With its descendants. A page that they share counts once, and a library's page counts in full."""
    own_kb, files_kb = 0, Counter()
    for each in family(pid):
        own_kb += field_kb(Path(f"/proc/{each}/smaps_rollup").read_text(), "Pss_Anon")
        for mapping in re.split(r"^(?=[0-9a-f]+-)", Path(f"/proc/{each}/smaps").read_text(), flags=re.M)[1:]:
            place = mapping.split()[0]  # a forked child has each file at the same addresses
            files_kb[place] = max(files_kb[place], field_kb(mapping, "Rss") - field_kb(mapping, "Anonymous"))
    return 1024 * (own_kb + files_kb.total()) / 1e6


def field_kb(text, name):
    return int(dict(re.findall(r"^(\w+): +(\d+) kB", text, re.M))[name])


def test_killed_supervisor_is_back_within_2_s(benchmark, setup):
    race = ("hil", "--speed", 5, "--duration", "2m", "--fault", "kill")
    result = benchmark.pedantic(document, race)
    benchmark.extra_info.update(recovery_s=result["recovery_s"])
    assert len(result["recovery_s"]) == 3
    assert max(result["recovery_s"]) < 2


def test_monitor_supervisor_and_worker_fit_in_150_mb(benchmark, setup):
    def race():
        command = [sys.executable, "-m", "boxlap", "hil", "--speed", "20", "--duration", "20m"]
        samples_mb = []
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as bench:
            while bench.poll() is None:
                with suppress(OSError, KeyError):  # a process has just ended
                    if len(pids := family(bench.pid)) == 4:
                        samples_mb.append(resident_mb(pids[1]))
                time.sleep(1)
        return max(samples_mb)

    benchmark.extra_info["most_mb"] = most_mb = benchmark.pedantic(race)
    assert most_mb < 150


def test_memory_is_flat_over_a_day(benchmark, tmp_path):
    with ExitStack() as stack:
        can, gps, timing = (
            stack.enter_context((tmp_path / name).open("wb")) for name in ("can", "gps", "timing")
        )
        can, gps, timing = CandumpWriter(can), StreamWriter(gps), StreamWriter(timing)
        for tick, time_s, truth, sensors in ticks(
            Race(overrides=Overrides(duration_s=86_400.0)).scenario, 1.0
        ):
            now_s = 1.8e9 + time_s
            for frame in sensors.can(tick, time_s, truth, NO_FAULTS):
                can.write(replace(frame, time_s=now_s))
            gps.write(Chunk(now_s, Link.GPS, sensors.gps(tick, time_s, truth, NO_FAULTS)))
            timing.write(Chunk(now_s, Link.TIMING, sensors.timing(tick, time_s, truth, NO_FAULTS)))

    def replay():
        command = [
            sys.executable,
            "-m",
            "boxlap",
            "replay",
            "can",
            "gps",
            "timing",
            "--duration",
            "24h",
            "--json",
        ]
        samples_mb = []
        with (
            (tmp_path / "out").open("w") as out,
            subprocess.Popen(command, cwd=tmp_path, stdout=out) as process,
        ):
            while process.poll() is None:
                with suppress(OSError, KeyError):
                    samples_mb.append(resident_mb(process.pid))
                time.sleep(0.5)
        return np.array_split(samples_mb, 10)

    tenths_mb = benchmark.pedantic(replay)
    result = json.loads((tmp_path / "out").read_text())
    most_mb, growth = max(map(max, tenths_mb)), np.median(tenths_mb[-1]) / np.median(tenths_mb[1])
    benchmark.extra_info.update(
        most_mb=most_mb, last_tenth_over_second=growth, frames=result["frames"], commands=result["commands"]
    )
    assert result["commands"] > 4000
    assert most_mb < 150
    assert growth < 1.05
