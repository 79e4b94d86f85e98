import json
import os
import socket
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from boxlap.race import local_library
from controller.config.draws import Draws
from controller.config.rules import Rules
from controller.errors import BoxlapError, InputError
from controller.model.decision import Source
from controller.tactics.policy import BASELINE, Policy, lookahead, paper
from hil.montecarlo.cluster import Cluster
from hil.montecarlo.compare import compare
from hil.montecarlo.cores import Cores
from hil.montecarlo.draw import draw
from hil.montecarlo.identity import study_digest
from hil.world.gain import gain_s
from tests.races import against, rival

SEEDS = range(4)
WITH_A_LOCK = Policy(partial(print, threading.Lock()))


@pytest.fixture(scope="module")
def serial(study):
    return compare(study, SEEDS, Cores(1))


def test_gain_is_paired_run_by_run(study, serial):
    races = [
        [draw(study.scenario, seed).race(policy, Source.TABLES) for policy in study.policies.values()]
        for seed in SEEDS
    ]
    gains_s = [gain_s(ours, baseline) for baseline, ours in races]
    margin_s = 3.182 * np.std(gains_s, ddof=1) / 2
    score = serial.policies["paper"]
    assert margin_s > 0
    assert score.gain_ci95_s == pytest.approx(np.mean(gains_s) + np.array([-1, 1]) * margin_s, abs=0.01)
    assert serial.policies[BASELINE].over["paper"].mean_s == pytest.approx(-score.gain_s)
    assert serial.policies[BASELINE].gain_ci95_s == (0, 0)
    assert score.laps_spread.most == max(ours.laps for _, ours in races)
    assert sum(score.positions.values()) == score.finished == 4


def test_one_policy_under_two_names_meets_the_same_race(study):
    twins = replace(study, policies={"one": paper, "other": Policy(lambda choice: paper.choose(choice))})
    compared = compare(replace(twins, left_to_win=False), range(2), Cores(2))
    assert [each.policies["one"].gains_s["other"] for each in compared.runs] == [0, 0]
    assert compared.runs[0].policies["one"].laps != compared.runs[1].policies["one"].laps
    assert compared.policies["one"].gain_s is compared.policies["one"].left_to_win is None


def test_what_is_left_to_win_is_the_gap_to_the_same_car_alone(study):
    green = replace(study.scenario, draws=Draws(yellows_per_hour=0, safety_cars_per_hour=0, reds_per_hour=0))
    run = replace(study, scenario=green).run(1)
    alone = draw(replace(against(green), draws=green.draws), 1).race(paper, Source.TABLES)
    grid_s = 8 * 0.3
    assert run.clear_laps == pytest.approx(alone.laps - grid_s / 100, abs=0.01)
    assert run.policies["paper"].left_to_win_s == pytest.approx(
        (run.clear_laps - run.policies["paper"].laps) * 100, rel=0.2
    )


def test_clear_run_knows_the_leader_and_meets_nobody(scenario):
    race = against(
        scenario, rival("7", [70.0] * 9), rival("8", [125.0] * 5), grid_position=3, duration_s=430.0
    )
    clear = draw(replace(race, traffic=False), None).race(lookahead, Source.TABLES)
    assert (clear.decisions, clear.held_s) == ((), 0)
    assert clear.standing.time_s > 7 * 70
    assert 2 + clear.plans[2].total_laps == clear.standing.laps


def test_clear_run_of_a_lapped_car_is_as_short_as_its_race(study):
    race = against(study.scenario, rival("1", [60.0] * 9), duration_s=3600.0, rules=Rules(laps=3))
    run = replace(study, scenario=race, policies={"paper": paper}).run(None)
    assert run.clear_laps == run.policies["paper"].laps == 2
    assert run.policies["paper"].left_to_win_s == pytest.approx(run.policies["paper"].held_s, abs=0.5)


def test_two_processes_give_the_runs_of_one(study, serial):
    assert compare(study, SEEDS, Cores(2)).runs == serial.runs


def test_worker_that_dies_is_an_error_and_not_a_hang(study):
    with pytest.raises(BoxlapError, match="worker process died"):
        compare(replace(study, policies={"fatal": Policy(lambda choice: os._exit(9))}), SEEDS, Cores(2))


def test_study_resumes_past_torn_and_foreign_lines(study, serial, tmp_path):
    asked = []

    def replayed(_, seeds, fail_after=None):
        asked.append(list(seeds))
        for count, seed in enumerate(seeds):
            if count == fail_after:
                raise KeyboardInterrupt
            yield serial.runs[seed]

    with pytest.raises(KeyboardInterrupt):
        compare(study, SEEDS, partial(replayed, fail_after=3), tmp_path)
    [path] = tmp_path.iterdir()
    first, second, third = path.read_text().splitlines()
    foreign = json.loads(second) | {"study": "another"}
    path.write_bytes(f"{first}\n{json.dumps(foreign)}\n[1]\n".encode() + b"\xff\x00\n" + third[:-40].encode())

    resumed, again = (compare(study, SEEDS, replayed, tmp_path) for _ in range(2))
    assert asked[1:] == [[1, 2, 3]]
    assert (resumed.resumed, again.resumed) == (1, 4)
    assert resumed.runs == again.runs == serial.runs
    assert again.policies == serial.policies
    assert compare(study, SEEDS, replayed, tmp_path, resume=False).resumed == 0


def test_anything_that_shapes_the_results_changes_the_digest(study):
    race, setup = study.scenario, study.scenario.setup

    def biased(bias_s):
        return Policy(
            lambda choice: min(choice.penalties_s, key=lambda each: abs(choice.penalties_s[each] - bias_s))
        )

    races = [
        replace(race, draws=Draws(energy=1.1)),
        replace(race, start_j=race.start_j - 1),
        replace(race, timing=replace(race.timing, entries=race.timing.entries[1:])),
        replace(race, vehicle=replace(race.vehicle, mass_kg=1351)),
        replace(race, setup=replace(setup, duration_s=151.0)),
        replace(race, setup=replace(setup, odds=replace(setup.odds, log_odds_per_s=1.0))),
    ]
    studies = [
        study,
        replace(study, source=Source.SOLVER),
        *(replace(study, policies={"own": biased(each)}) for each in (1, 2)),
        *(replace(study, scenario=each) for each in races),
    ]
    assert len({study_digest(each) for each in studies} - {None}) == len(studies)
    assert study_digest(replace(study, scenario=replace(race))) == study_digest(study)
    assert study_digest(replace(study, policies={"own": WITH_A_LOCK})) is None


def test_cluster_gives_the_same_runs_with_its_own_library(study, serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    setup = replace(study.scenario.setup, library=tmp_path / "on the client only.so")
    elsewhere = replace(study, scenario=replace(study.scenario, setup=setup))
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_port=0,
    ) as cluster:
        workers = Cluster(cluster.scheduler_address, local_library)
        assert compare(elsewhere, SEEDS, workers).runs == serial.runs
        with pytest.raises(InputError, match="policy own: cannot be sent"):
            compare(replace(study, policies={"own": WITH_A_LOCK}), SEEDS, workers)


def test_scheduler_that_does_not_answer_is_named(study):
    pytest.importorskip("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no dask scheduler answers at {address}"):
            compare(study, SEEDS, Cluster(address, local_library, patience_s=0.3))
        with pytest.raises(InputError, match="is not an address"):
            compare(study, SEEDS, Cluster(address.replace("tcp", "pigeon"), local_library))


def test_missing_extra_says_how_to_install_it(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"boxlap\[cluster\]"):
        compare(study, SEEDS, Cluster("unused", local_library))
