"""Races for the solver benchmarks, each simulated once."""

from dataclasses import asdict
from functools import cache

import pytest

from boxlap.bench import alone, as_published, record
from boxlap.race import Race
from tests.races import real_scenario

RACES = ("built_in", "gr_cup", "spa", "le_mans")


@cache
def recording(name, published=False):
    """A real race, the built-in one, or the built-in car alone for some hours."""
    if isinstance(name, int):
        scenario = alone(Race().scenario, name)
    else:
        scenario = Race().scenario if name == "built_in" else real_scenario(name)
    return record(as_published(scenario) if published else scenario)


def speed_up(benchmark, contest, peer):
    """Notes the contest in the benchmark's record, and checks that the peer found our answers."""
    if peer in contest.missing:
        pytest.skip(contest.missing[peer])
    benchmark.extra_info.update({name: asdict(score) for name, score in contest.scores.items()})
    benchmark.extra_info[f"{peer}_over_ours"] = contest.speed_up(peer)
    assert contest.agrees(peer)
    assert contest.scores[peer].unsolved < contest.scores[peer].time_ms.count / 2
    return contest.speed_up(peer)
