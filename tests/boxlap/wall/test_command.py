"""`wall` and `replay --wall` as processes."""

import json
import signal
import socket
from contextlib import closing

import pytest

from tests.boxlap.wall.browsing import started
from tests.boxlap.wall.rig import KEY, TOKEN, ScriptedCar, config, eventually, is_listening
from tests.commands import boxlap


def test_wall_starts_its_own_broker_gives_an_order_and_ends_on_ctrl_c(setup, tmp_path):
    options = "--listen", 0, "--serve-broker", 0, "--log", tmp_path / "wall.jsonl"
    secrets = {"BOXLAP_WALL_TOKEN": TOKEN, "BOXLAP_ORDER_KEY": KEY.decode()}
    with (
        started(tmp_path, "wall", *options, **secrets) as (process, wall),
        closing(ScriptedCar(config(setup, wall.broker_port).broker)) as car,
    ):
        eventually(lambda: car.requests)
        assert wall.post("/api/orders", {"order": "box"})[0] == 200
        eventually(lambda: wall.get()["orders"][0]["state"] == "acknowledged")
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    records = [json.loads(line) for line in (tmp_path / "wall.jsonl").read_text().splitlines()]
    assert [each["state"] for each in records if each["kind"] == "order"] == ["sent", "acknowledged"]
    assert not any(secret in wall.said.read_text() for secret in ("Traceback", *secrets.values()))


def test_replay_serves_the_wall_at_real_speed_and_takes_it_down_with_it(setup, tmp_path):
    log = tmp_path / "can.log"
    log.write_text("(1700000000.000000) can0 7AB#00\n(1700000600.000000) can0 7AB#00\n")
    with started(tmp_path, "replay", log, "--wall", 0, BOXLAP_WALL_TOKEN=TOKEN) as (process, wall):
        eventually(lambda: wall.get()["lap"])
        wall.post("/api/orders", {"order": "flag", "flag": "red"})
        order = eventually(
            lambda: next((each for each in wall.get()["orders"] if each["state"] != "sent"), None)
        )
        assert (order["state"], order["reason"]) == ("refused", "the race has not started")
        process.kill()
        eventually(lambda: not is_listening(wall.port))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("hil", "--wall", "pit"), "--wall: 'pit' is not [HOST:]PORT"),
        (("wall", "--broker", 1883, "--serve-broker", 0), "clashes with --serve-broker"),
    ],
)
def test_bad_option_names_its_cause(arguments, cause):
    done = boxlap(*arguments)
    assert (done.returncode, cause in done.stderr) == (2, True)


def test_port_in_use_says_how_to_choose_another(setup):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = boxlap("wall", "--listen", 0, "--serve-broker", taken.getsockname()[1])
    assert done.returncode == 1
    assert done.stderr.strip().endswith("Address already in use; choose another with --serve-broker")
