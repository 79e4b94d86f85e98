"""Policies on the same races."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from hil.montecarlo.cores import Cores
from hil.montecarlo.identity import study_digest
from hil.montecarlo.scores import Score, scores
from hil.montecarlo.store import Store
from hil.montecarlo.study import Study, StudyRun

# Gives the runs in any order, and stops its workers when it is closed.
Workers = Callable[[Study, Sequence[int | None]], Generator[StudyRun, None, None]]
_ALL_CORES = Cores()
_NO_LIMIT_MS = 3.6e6


@dataclass(frozen=True)
class Comparison:
    policies: dict[str, Score]
    runs: tuple[StudyRun, ...]  # by seed
    resumed: int = 0  # how many of them came from the file
    file: Path | None = None

    @property
    def is_drawn(self) -> bool:
        return self.runs[0].seed is not None


def compare(
    study: Study,
    seeds: Sequence[int] | None = None,
    workers: Workers = _ALL_CORES,
    folder: Path | None = None,
    resume: bool = True,
    progress: Callable[[float], None] = lambda share: None,
) -> Comparison:
    """A drawn run for each seed, kept in `folder`. Without seeds, one race with the likeliest outcomes."""
    if seeds is None:
        run = study.run(None, progress)
        return Comparison(scores([run]), (run,))

    study = repeatable(study)
    digest = study_digest(study) if folder else None
    store = Store(folder, digest) if folder and digest else None
    kept = store.runs() if store else {}
    runs = {seed: kept[seed] for seed in seeds if resume and seed in kept}
    resumed = len(runs)
    if missing := [seed for seed in seeds if seed not in runs]:
        progress(resumed / len(seeds))
        with closing(workers(study, missing)) as raced:
            for run in raced:
                assert run.seed is not None
                if store and kept.get(run.seed) != run:
                    store.add(run)
                runs[run.seed] = run
                progress(len(runs) / len(seeds))
    ordered = tuple(runs[seed] for seed in seeds)
    return Comparison(scores(ordered), ordered, resumed, store.path if store else None)


def repeatable(study: Study) -> Study:
    """Without the planner's time limit, which would tie a result to the load on the computer."""
    setup = study.scenario.setup
    setup = replace(setup, limits=setup.limits.model_copy(update={"time_limit_ms": _NO_LIMIT_MS}))
    return replace(study, scenario=replace(study.scenario, setup=setup))
