"""Records simulated races, and measures the solvers on what they met."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from codegen.benchmark import plans, sectors
from codegen.benchmark.budget import Budget
from codegen.benchmark.measure import Contest
from codegen.benchmark.plans import Formulation
from codegen.benchmark.recording import Recording, RecordingSolver
from controller.core import Controller
from controller.model.decision import Source
from controller.runtime.configuration import policy_name
from controller.strategy.plan import RaceState
from controller.tactics.policy import POLICIES, Policy
from controller.tactics.tactical_planner import TacticalPlanner
from hil.timing.model import Timing
from hil.world.scenario import Scenario
from hil.world.simulate import race_to_the_end
from hil.world.world import World

PEER_HOURS = (1, 6)  # Gurobi's free licence does not cover Problem 1 for a day
LONG_HOURS = 24
# Problem 1 takes Gurobi far longer than any other solve takes, so it gets the fewest states.
PRINTED_PLANS, OUR_PLANS, SECTORS = 10, 20, 120


@dataclass(frozen=True)
class Report:
    printed: Mapping[int, Contest]  # by the hours of the race
    our_formulation: Mapping[int, Contest]
    long_race: Contest
    sectors: Contest
    budget: Budget


def record(scenario: Scenario, policy: Policy | None = None) -> Recording:
    policy = policy or POLICIES[policy_name(None, scenario.setup.as_published)]
    controller, solver = Controller(scenario.setup, policy), RecordingSolver(scenario.setup)
    controller.tactics = TacticalPlanner(scenario.setup, policy, Source.SOLVER, solver)
    laps: list[RaceState] = []

    def each_lap(share: float) -> None:
        if controller.memory.target:
            laps.append(controller.memory.target.state)

    result = race_to_the_end(World(scenario, None), controller, each_lap)
    return Recording(scenario.setup, tuple(laps), tuple(solver.cases), result.decisions)


def alone(scenario: Scenario, hours: float) -> Scenario:
    """The same car and circuit for another length. Without rivals a day takes seconds to simulate."""
    rules = scenario.setup.rules  # those that belong to the race's length stay behind
    rules = rules.model_copy(update={"laps": None, "min_stops": 0, "pit_window": None, "pit_closed": ()})
    setup = replace(scenario.setup, duration_s=3600.0 * hours, rules=rules)
    return replace(scenario, setup=setup, timing=Timing("no rivals", ()), grid_position=1)


def as_published(scenario: Scenario) -> Scenario:
    return replace(scenario, setup=plans.published_setup(scenario.setup), live=None)


def measure(
    scenario: Scenario, times: int = 1, progress: Callable[[str], None] = lambda step: None
) -> Report:
    """`times` multiplies the number of problems that the peers get."""
    progress("Recording races")
    race = record(scenario)
    lengths = {hours: record(as_published(alone(scenario, hours))) for hours in PEER_HOURS}
    short, long = (record(alone(scenario, hours)) for hours in (PEER_HOURS[0], LONG_HOURS))
    progress("Timing plans")
    printed, ours = (
        {hours: plans.against_peers(lengths[hours], formulation, times * count) for hours in PEER_HOURS}
        for formulation, count in ((Formulation.PRINTED, PRINTED_PLANS), (Formulation.OURS, OUR_PLANS))
    )
    long_race = plans.long_against_short(short, long)
    progress("Timing mini-sectors (the first run compiles the peers' functions)")
    driving = sectors.against_peers(race, times * SECTORS)
    return Report(printed, ours, long_race, driving, Budget.of(race.decisions, scenario.setup.grid.sectors))
