"""Gets each question answered in time: by the worker if it can, and by the tables whatever happens."""

from contextlib import suppress
from dataclasses import dataclass, replace

from controller.core import Controller
from controller.estimation.rivals import Rivals
from controller.model.decision import Source
from controller.model.setup import Setup
from controller.runtime.question import Answer, Question, answer, is_sound
from controller.runtime.worker import Worker, WorkerLostError
from controller.tactics.policy import Policy

_HUNG_S = 2.0  # past its deadline, a solve is given up and its process replaced
_RETRY_S = 1.0  # between restarts of a process that cannot start
_START_S = 60.0


@dataclass(frozen=True)
class Settled:
    answer: Answer
    trouble: str  # why the solver's answer is not used; empty if it is
    tables_failed: bool  # so their answer was made without the rivals


class Dispatcher:
    """Times are on the events' clock."""

    def __init__(self, setup: Setup, policy: Policy, worker: Worker) -> None:
        self._setup, self.worker = setup, worker
        self._tables = Controller(setup, policy, Source.FALLBACK)
        self._fallback: Answer | None = None  # of the question that is open
        self._asked = self._tables_failed = False
        self._due_s = 0.0
        self._started_s: float | None = None

    @property
    def is_open(self) -> bool:
        return self._fallback is not None

    def ask(self, question: Question, due_s: float, tables_only: bool = False) -> Answer:
        """Opens a question, and gives the answer that stands unless the worker's comes in time."""
        self._asked = self.worker.idle and not tables_only
        if self._asked:
            self._due_s = due_s
            self.worker.ask(question)  # first, since answering changes the question's rivals
        self._fallback = self._from_the_tables(question)
        return self._fallback

    def poll(self, now_s: float, wait_s: float = 0.0, give_up: bool = False) -> Settled | None:
        """Settles the open question, if it can be. `wait_s` is real time to wait for the worker."""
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

    def _from_the_tables(self, question: Question) -> Answer:
        """A restart would meet the same rivals again, so a question that fails is answered without them."""
        self._tables_failed = False
        with suppress(Exception):
            if is_sound(self._setup, given := answer(self._tables, question)):
                return given
        self._tables_failed = True
        seen, memory = replace(question.seen, reports=()), replace(question.memory, following=None)
        return answer(self._tables, Question(seen, memory, Rivals.on(self._setup.circuit), question.in_box))

    def _settle(self, final: Answer, trouble: str) -> Settled:
        self._fallback = None
        return Settled(final, trouble, self._tables_failed)
