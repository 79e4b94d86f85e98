"""A bundle at work, away from where it was made."""

import json
import os
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from hil.bench.wires import Pty
from tests.commands import benched, document
from tests.deployment.programs import output


def test_moved_bundle_races_with_only_its_own_requirements(setup, race_file, tmp_path):
    document("bundle", tmp_path / "made", race_file, "--wheels")
    bundle = (tmp_path / "made").rename(tmp_path / "in the car")
    python = tmp_path / "venv/bin/python"
    output(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", "--no-index"]
    output(*pip, "--find-links", "wheels", "-r", "requirements.txt", cwd=bundle, env={})
    for module in ("boxlap", "casadi", "cvxpy", "scipy"):
        assert subprocess.run(
            [python, "-Ic", f"import {module}"], capture_output=True, check=False
        ).returncode

    # No variable is left to lead to the build cache, a compiler or Boxlap's source.
    bare = tmp_path / "bare-python"
    bare.write_text(f'#!/bin/sh\nexec env -i HOME=/nonexistent PATH=/nonexistent "{python}" "$@"\n')
    bare.chmod(0o755)
    assert json.loads(output(bare, bundle, "--check", "--json"))["sound"]
    result = benched(race_file, "--bundle", bundle, "--python", bare)
    assert (result["finished"], result["deadline_misses"]) == (True, 0)
    assert result["fallbacks"] < result["mini_sectors"] / 2
    assert "solver" in {decision["source"] for decision in result["decisions"]}

    next((bundle / "wheels").iterdir()).write_bytes(b"damaged")
    assert subprocess.run([bare, bundle, "--check"], capture_output=True, check=False).returncode == 2


@pytest.mark.parametrize("start", [(), ("-m", "boxlap", "run")], ids=["python", "boxlap run"])
def test_bundle_runs_on_edited_links_and_reports_to_the_watchdog(bundle, tmp_path, start):
    (bundle / "links.toml").write_text(f'[links.can]\ninterface = "slcan"\nchannel = "{tmp_path / "can"}"\n')
    name = f"boxlap-test-{os.getpid()}"
    with closing(Pty(tmp_path / "can")), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(60)
        environment = {**os.environ, "NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "200000"}
        environment.pop("WATCHDOG_PID", None)
        command = [sys.executable, *start, bundle, "--log", tmp_path / "race.jsonl", "--json"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            try:
                heard = [manager.recv(100) for _ in range(4)]
                memory = Path(f"/proc/{process.pid}/maps").read_text().splitlines()
            finally:
                process.terminate()
            while manager.recv(100) != b"STOPPING=1":
                pass
            assert json.loads(process.stdout.read())["resumed"] is False
    assert (heard, process.returncode) == ([b"READY=1", *[b"WATCHDOG=1"] * 3], 0)
    solvers = [line for line in memory if "libboxlap" in line or "libblasfeo" in line]
    assert solvers
    assert all(str(bundle) in line for line in solvers)
