"""The mini-sector solver against IPOPT and Fatrop, and whole decisions against their budgets."""

from dataclasses import asdict
from itertools import cycle

import pytest

from codegen.benchmark.budget import Budget
from codegen.benchmark.recording import spread
from codegen.benchmark.sectors import against_peers
from controller.model.decision import Source
from controller.model.driving import SectorSolver
from tests.benchmarks.recorded import RACES, recording, speed_up

PROBLEMS = 200


@pytest.mark.benchmark(group="mini-sectors")
@pytest.mark.parametrize("name", RACES)
def test_mini_sector_is_faster_than_fatrop_and_five_times_faster_than_ipopt(benchmark, name):
    race = recording(name)
    solver, cases = SectorSolver(race.setup.library, race.setup.vehicle), spread(race.sectors, PROBLEMS)
    turns = cycle(cases)
    benchmark.pedantic(lambda: next(turns).solved_by(solver), rounds=len(cases))
    contest = against_peers(race, PROBLEMS)
    assert speed_up(benchmark, contest, "fatrop") > 1
    assert speed_up(benchmark, contest, "ipopt") >= 5


@pytest.mark.benchmark(group="races")
@pytest.mark.parametrize("name", RACES)
def test_decisions_take_a_small_share_of_their_mini_sectors(benchmark, name):
    recording(name)  # builds and fits what the cache lacks
    race = benchmark.pedantic(recording.__wrapped__, (name,), rounds=1)
    budget = Budget.of(race.decisions, race.setup.grid.sectors)
    benchmark.extra_info.update(asdict(budget), solves=len(race.sectors))
    assert {decision.source for decision in race.decisions} == {Source.SOLVER}
    assert budget.on_track.share.mean <= 0.002
    assert budget.on_track.share.worst <= 0.01
