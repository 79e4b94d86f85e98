"""Gets each request answered in time: by the worker if it can, and by the tables whatever happens."""

from contextlib import suppress
from dataclasses import dataclass, replace

from controller.core import Controller
from controller.estimation.rivals import Rivals
from controller.model.decision import Source
from controller.model.setup import Setup
from controller.runtime.request import SolveRequest, SolveResult, is_sound, solve
from controller.runtime.worker import Worker, WorkerLostError
from controller.tactics.policy import Policy

_HUNG_S = 2.0  # past its deadline, a solve is given up and its process replaced
_RETRY_S = 1.0  # between restarts of a process that cannot start
_START_S = 60.0


@dataclass(frozen=True)
class Settled:
    result: SolveResult
    trouble: str  # why the solver's answer is not used; empty if it is
    tables_failed: bool  # so their answer was made without the rivals


class Dispatcher:
    """Times are on the events' clock."""

    def __init__(self, setup: Setup, policy: Policy, worker: Worker) -> None:
        self._setup, self.worker = setup, worker
        self._tables = Controller(setup, policy, Source.FALLBACK)
        self._fallback: SolveResult | None = None  # of the request that is open
        self._asked = self._tables_failed = False
        self._due_s = 0.0
        self._started_s: float | None = None

    @property
    def is_open(self) -> bool:
        return self._fallback is not None

    def ask(self, request: SolveRequest, due_s: float, tables_only: bool = False) -> SolveResult:
        """Opens a request, and gives the answer that stands unless the worker's comes in time."""
        self._asked = self.worker.idle and not tables_only
        if self._asked:
            self._due_s = due_s
            self.worker.ask(request)  # first, since answering changes the request's rivals
        self._fallback = self._from_the_tables(request)
        return self._fallback

    def poll(self, now_s: float, wait_s: float = 0.0, give_up: bool = False) -> Settled | None:
        """Settles the open request, if it can be. `wait_s` is real time to wait for the worker."""
        worker, given, trouble = self.worker, None, ""
        self._started_s = now_s if self._started_s is None else self._started_s
        try:
            given = worker.poll(0.0 if worker.idle else wait_s)
        except WorkerLostError:
            trouble = "crashed"
        if given is not None and not is_sound(self._setup, given):
            given, trouble = None, "unsound"
        hung = now_s > self._due_s + _HUNG_S if worker.ready else now_s > self._started_s + _START_S
        if (trouble and (worker.ready or now_s > self._started_s + _RETRY_S)) or (hung and not worker.idle):
            worker.restart()
            self._started_s = now_s
        if self._fallback is None:
            return None
        if not self._asked:
            return self._settle(self._fallback, "unavailable")
        if given is not None and now_s <= self._due_s:
            return self._settle(given, "")
        if trouble or give_up or now_s > self._due_s:
            return self._settle(self._fallback, trouble or "late")
        return None

    def _from_the_tables(self, request: SolveRequest) -> SolveResult:
        """A restart would meet the same rivals again, so a request that fails is answered without them."""
        self._tables_failed = False
        with suppress(Exception):
            if is_sound(self._setup, given := solve(self._tables, request)):
                return given
        self._tables_failed = True
        observation, memory = (
            replace(request.observation, reports=()),
            request.memory,
        )
        return solve(
            self._tables, SolveRequest(observation, memory, Rivals.on(self._setup.circuit), request.in_box)
        )

    def _settle(self, final: SolveResult, trouble: str) -> Settled:
        self._fallback = None
        return Settled(final, trouble, self._tables_failed)
