"""Each ready series in drawn runs, against an engineer's spreadsheet. BOXLAP_SERIES_RUNS sets how many."""

import os

import pytest

from boxlap.race import Race
from boxlap.series import SERIES, series_folder
from controller.tactics.policy import POLICIES
from hil.montecarlo.compare import compare, repeatable
from hil.montecarlo.cores import Cores
from hil.montecarlo.draw import draw
from hil.montecarlo.study import Study

RUNS = int(os.environ.get("BOXLAP_SERIES_RUNS", "200"))
FIRST_SEED = 15_001
SPREADSHEET = "even-split"


def fault(study, name, seed):
    """A study keeps only the number of breaches, so the run is raced again for their causes."""
    result = draw(study.scenario, seed).race(study.policies[name], study.source)
    stopped = [] if result.finished else [f"stopped after {result.trace[-1].laps:.2f} laps"]
    return f"run {seed}: {'; '.join([*stopped, *result.breaches])}"


@pytest.mark.parametrize("series", SERIES)
def test_series_races_to_the_flag_with_no_breach(series, benchmark):
    race = Race(series_folder(series) / "race.toml")
    name = race.policy_name()
    policies = {each: POLICIES[each] for each in (SPREADSHEET, name)}
    study = repeatable(Study(race.scenario, policies, left_to_win=False))
    compared = benchmark.pedantic(compare, (study, range(FIRST_SEED, FIRST_SEED + RUNS), Cores()), rounds=1)
    ours, theirs = compared.policies[name], compared.policies[SPREADSHEET]
    gain = ours.over[SPREADSHEET]
    failed = [
        run.seed for run in compared.runs if run.policies[name].breaches or not run.policies[name].finished
    ]
    figures = {
        "runs": RUNS,
        "finished": ours.finished,
        "with_breach": ours.runs_with_breach,
        "overheated": ours.runs_overheated,
        "gain_s": gain.mean_s,
        "gain_ci95_s": gain.ci95_s,
        "ahead": gain.ahead,
        "behind": gain.behind,
        "spreadsheet_finished": theirs.finished,
        "spreadsheet_with_breach": theirs.runs_with_breach,
    }
    benchmark.extra_info.update(figures)
    print(f"\n{series}: {figures}")
    assert not failed, "\n".join(fault(study, name, seed) for seed in failed)
