"""The solver of Problem 1 against Gurobi and SCIP."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

from codegen.benchmark.counts_problem import most_current_laps, state_counts_problem
from codegen.benchmark.measure import OURS, Contest, Solve, contest
from codegen.benchmark.mip import Gurobi, Mip, Scip
from codegen.benchmark.problem_one import state_problem_one
from codegen.benchmark.recording import Recording, spread
from controller.config.published import published_cautions, published_rules
from controller.model.setup import Setup
from controller.strategy.plan import Plan, PlanStatus, RaceState
from controller.strategy.planner import Planner

SAME_LAPS = 1e-4


class Formulation(StrEnum):
    PRINTED = "printed"  # the paper's Problem 1
    OURS = "ours"


@dataclass(frozen=True)
class PlanCase:
    state: RaceState
    previous: Plan | None
    best: Plan

    @property
    def start(self) -> list[int]:
        """The laps of each stint that ends in a stop, in the previous plan a lap later."""
        if self.previous is None:
            return []
        laps = [int(stint.laps) for stint in self.previous.stints[: self.previous.stops]]
        return [each for each in (*(first - 1 for first in laps[:1]), *laps[1:]) if each]


def published_setup(setup: Setup) -> Setup:
    """As `--as-published` makes it, less any rule that Problem 1 cannot state."""
    rules, cautions = published_rules(setup.rules), published_cautions(setup.cautions)
    return replace(setup, rules=rules, cautions=cautions, as_published=True)


def problem_one(setup: Setup) -> Planner:
    return Planner(published_setup(setup))


def plan_cases(recording: Recording, planner: Planner) -> list[PlanCase]:
    """The laps that have a stop to come. Problem 1 cannot state the others, and they need little search."""
    previous, cases = None, []
    for recorded in recording.laps:
        state = replace(recorded, closed_for_s=0.0)  # the peers know no closed pit lane
        best = planner.solve(state, previous)
        if best.stops and best.status is not PlanStatus.GET_HOME:
            cases.append(PlanCase(state, previous, best))
        previous = best
    return cases


def against_peers(recording: Recording, formulation: Formulation, count: int) -> Contest:
    setup = recording.setup
    ours = problem_one(setup)
    peers: dict[str, Callable[[], Mip]] = {"gurobi": Gurobi}
    if formulation is Formulation.OURS:
        peers = {"gurobi": partial(Gurobi, presolve=False), "scip": Scip}  # too small for presolve to pay
    problems = (
        {OURS: partial(_ready, ours, case)}
        | {name: partial(stated, peer, formulation, setup, case) for name, peer in peers.items()}
        for case in spread(plan_cases(recording, ours), count)
    )
    return contest(problems, SAME_LAPS)


def long_against_short(short: Recording, long: Recording) -> Contest:
    """Every lap of the long race, in turn with the short race's, each under its own rules.

    The short race stands as ours and the long one as the peer "long". Their optima are not comparable.
    """
    short_planner, long_planner = Planner(short.setup), Planner(long.setup)
    short_cases, long_cases = plan_cases(short, short_planner), plan_cases(long, long_planner)

    def problems() -> Iterator[dict[str, Callable[[], Solve]]]:
        for index, case in enumerate(long_cases if short_cases else ()):
            other = short_cases[index % len(short_cases)]
            yield {OURS: partial(_ready, short_planner, other), "long": partial(_ready, long_planner, case)}

    return contest(problems(), float("inf"))


def _ready(planner: Planner, case: PlanCase) -> Solve:
    return lambda: planner.solve(case.state, case.previous).laps


def stated(peer: Callable[[], Mip], formulation: Formulation, setup: Setup, case: PlanCase) -> Solve:
    """A peer with the case's problem built."""
    mip, maps, pack, start = peer(), setup.maps, setup.pack, case.start
    if formulation is Formulation.OURS:
        state_counts_problem(mip, maps, pack, case.state, start)
    else:
        # Room for just one stint more than the best plan has. A user would not know it, and would allow more.
        longest = max(maps.stint.most_laps, int(case.best.stints[0].laps), *start[:1])
        laps = min(most_current_laps(maps, pack, case.state), longest)
        state_problem_one(mip, maps, pack, case.state, laps, max(case.best.stops, len(start)), start)
    return mip.solve
