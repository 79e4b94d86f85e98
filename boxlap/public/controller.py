"""The controller, for a program to step."""

from collections.abc import Iterator
from contextlib import contextmanager

from boxlap.checked import check_observation
from boxlap.public import convert
from boxlap.public.decisions import Policy, Source
from boxlap.public.memory import Memory
from boxlap.public.messages import Charge, Command, Observation
from boxlap.public.race import Setup
from controller import core


class Controller:
    """Observations go in and commands come out. An observation that is refused changes nothing."""

    memory: Memory

    def __init__(
        self, setup: Setup, policy: str | Policy, source: Source = Source.SOLVER, clear_road: bool = False
    ) -> None:
        """With the fallback as its source it calls neither solver; with the tables, only the planner.

        On a `clear_road` the rivals tell it of the flag and of a queue, and are never in the way.
        """
        self._sectors = setup.circuit.sectors
        self._core = core.Controller(
            setup._built, convert.inner_policy(policy), convert.inner_source(source), clear_road
        )
        self.memory = convert.memory(self._core.memory)

    def step(self, seen: Observation) -> Command:
        """The driving for the mini-sector that starts now. A new lap or a new flag re-plans the race."""
        check_observation(seen, self._sectors)
        with self._remembering():
            return convert.command(self._core.step(convert.inner_observation(seen)))

    def in_box(self, seen: Observation) -> Charge:
        """How long to go on charging. The car is plugged in."""
        check_observation(seen, self._sectors)
        with self._remembering():
            return convert.charge(self._core.in_box(convert.inner_observation(seen)))

    @contextmanager
    def _remembering(self) -> Iterator[None]:
        """A program may replace `memory` or set its fields between steps, and may hold on to it over them."""
        self._core.memory = convert.inner_memory(self.memory)
        yield
        vars(self.memory).update(vars(convert.memory(self._core.memory)))
