"""Runs on the cores of this computer."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import islice

from controller.errors import BoxlapError
from hil.montecarlo.study import Study, StudyRun

_study: Study  # in a worker


@dataclass(frozen=True)
class Cores:
    jobs: int | None = None  # all that this process may use

    def __call__(self, study: Study, seeds: Sequence[int | None]) -> Generator[StudyRun, None, None]:
        jobs = min(self.jobs or len(os.sched_getaffinity(0)), len(seeds))
        if jobs <= 1:
            yield from map(study.run, seeds)
            return
        # Forked workers need no imports and take any policy, also one that cannot be pickled.
        _ = study.scenario.timetable
        lifeline, held = os.pipe()
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start, (study, lifeline, held))
        waiting = iter(seeds)
        running: set[Future[StudyRun]] = set()
        try:
            while running := running | {
                pool.submit(_run, seed) for seed in islice(waiting, 2 * jobs - len(running))
            }:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (each.result() for each in done)
            pool.shutdown()
        except BrokenProcessPool:
            raise BoxlapError("a worker process died; if memory ran short, give fewer --jobs") from None
        finally:
            os.close(held)
            os.close(lifeline)
            pool.shutdown()


def _start(study: Study, lifeline: int, held: int) -> None:
    """The worker ends as soon as its parent lets go of the pipe, by choice or by being killed."""
    global _study
    _study = study
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.close(held)
    # A race makes many small objects and few cycles, so searching for garbage is a tenth of its time.
    gc.freeze()
    gc.set_threshold(50_000)

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(seed: int | None) -> StudyRun:
    return _study.run(seed)
