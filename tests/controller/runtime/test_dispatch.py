"""A real worker process, with the deadline's clock injected."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from controller.core import Memory
from controller.estimation.rivals import Rivals
from controller.model.decision import Source
from controller.model.messages import Crossing, Observation
from controller.runtime.dispatch import Dispatcher
from controller.runtime.request import SolveRequest
from controller.runtime.worker import FAULTS_VARIABLE, Worker
from controller.tactics.policy import Policy, paper

PATIENCE_S = 60.0


@pytest.fixture
def dispatcher(setup, monkeypatch):
    monkeypatch.setenv(FAULTS_VARIABLE, "1")
    with Worker(setup, paper) as worker:
        worker.poll(PATIENCE_S)
        yield Dispatcher(setup, paper, worker)


@pytest.fixture
def solve_request(setup):
    return SolveRequest(
        Observation(0.0, 1, 0, setup.rolling_start_mps, setup.pack.max_j), Memory(), Rivals.on(setup.circuit)
    )


def test_answer_in_time_replaces_the_tables(dispatcher, solve_request):
    assert dispatcher.ask(solve_request, due_s=4.0).reply.source is Source.FALLBACK
    settled = dispatcher.poll(1.0, PATIENCE_S)
    assert (settled.trouble, settled.result.reply.source) == ("", Source.SOLVER)


def test_late_answer_is_not_used_and_not_taken_for_the_next(dispatcher, solve_request):
    dispatcher.ask(solve_request, due_s=4.0)
    settled = dispatcher.poll(4.1, PATIENCE_S)
    assert (settled.trouble, settled.result.reply.source) == ("late", Source.FALLBACK)
    assert dispatcher.worker.idle


@pytest.mark.parametrize(
    ("number", "trouble"),
    [(signal.SIGSTOP, "late"), (signal.SIGKILL, "crashed"), (signal.SIGUSR1, "unsound")],
)
def test_hung_crashed_or_nan_solver_gives_the_fallback_by_the_deadline_and_is_replaced(
    dispatcher, solve_request, number, trouble
):
    before = dispatcher.worker.pid
    os.kill(before, number)
    dispatcher.ask(solve_request, due_s=4.0)
    settled = dispatcher.poll(1.0, 0.0 if trouble == "late" else PATIENCE_S) or dispatcher.poll(4.001)
    assert (settled.trouble, settled.result.reply.source) == (trouble, Source.FALLBACK)
    assert np.isfinite(settled.result.reply.target_mps).all()

    dispatcher.poll(7.0)
    assert dispatcher.worker.pid != before
    dispatcher.poll(8.0, PATIENCE_S)
    dispatcher.ask(solve_request, due_s=14.0)
    assert dispatcher.poll(10.0, PATIENCE_S).result.reply.source is Source.SOLVER


def test_tables_that_raise_in_traffic_answer_without_the_rivals(setup, dispatcher, solve_request):
    def broken(choice):
        raise ZeroDivisionError

    just_ahead = replace(solve_request.observation, time_s=0.6, reports=(Crossing("7", 0.0, 0),))
    failing = Dispatcher(setup, Policy(broken, looks_ahead=True), dispatcher.worker)
    reply = failing.ask(replace(solve_request, observation=just_ahead), due_s=4.0, tables_only=True).reply
    assert (reply.decision, reply.source) == (None, Source.FALLBACK)
    assert np.isfinite(reply.target_mps).all()
    assert failing.poll(1.0).tables_failed

    failing.ask(replace(solve_request, rivals=Rivals.on(setup.circuit)), due_s=14.0, tables_only=True)
    assert not failing.poll(10.0).tables_failed


def test_unsound_answer_of_the_tables_is_made_again(dispatcher, solve_request, monkeypatch):
    step, factors = dispatcher._tables.step, iter([np.nan, 1.0])

    def spoilt(observation):
        command = step(observation)
        return replace(command, target_mps=next(factors) * command.target_mps)

    monkeypatch.setattr(dispatcher._tables, "step", spoilt)
    assert np.isfinite(dispatcher.ask(solve_request, due_s=4.0).reply.target_mps).all()
    settled = dispatcher.poll(1.0, PATIENCE_S)
    assert (settled.tables_failed, settled.result.reply.source) == (True, Source.SOLVER)
