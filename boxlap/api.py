"""The public Python interface. `import boxlap` offers these names."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from boxlap.checked import CheckedController, check_whole
from boxlap.planning import CarState, plan_from
from boxlap.race import Overrides
from boxlap.race import Race as Race
from controller.config.cautions import Caution as Caution
from controller.config.race import race_duration_s
from controller.config.store import BUILTIN
from controller.core import Controller as Controller
from controller.errors import BoxlapError as BoxlapError
from controller.errors import InputError as InputError
from controller.model.decision import Action as Action
from controller.model.decision import Choice as Choice
from controller.model.decision import Decision as Decision
from controller.model.decision import Interaction as Interaction
from controller.model.decision import Option as Option
from controller.model.decision import Source as Source
from controller.model.messages import Charge as Charge
from controller.model.messages import Command as Command
from controller.model.messages import Crossing as Crossing
from controller.model.messages import Observation as Observation
from controller.model.messages import PitReport as PitReport
from controller.strategy.plan import Plan as Plan
from controller.strategy.plan import PlanStatus as PlanStatus
from controller.strategy.plan import Stint as Stint
from controller.tactics.policy import DEFAULT, POLICIES, policy_named
from controller.tactics.policy import Policy as Policy
from hil.montecarlo import compare as comparing
from hil.montecarlo.compare import Comparison as Comparison
from hil.montecarlo.cores import Cores
from hil.montecarlo.scores import Score as Score
from hil.montecarlo.study import Study
from hil.world import simulate as simulating
from hil.world.result import Result as Result

_File = str | PathLike[str] | None


def load_race(
    path: _File = None,
    *,
    car: _File = None,
    track: _File = None,
    timing: _File = None,
    duration: str | float | None = None,
) -> Race:
    """A race file, or the built-in hour, with the command line's overrides. Solvers and maps are built
    when first needed. Doubts about a file are Python warnings."""
    try:
        duration_s = None if duration is None else race_duration_s(str(duration))
    except ValueError as error:
        raise InputError("duration", str(error)) from None
    file, car, track, timing = (None if each is None else Path(each) for each in (path, car, track, timing))
    race = Race(file or BUILTIN / "race.toml", Overrides(car, track, timing, duration_s), warn=warnings.warn)
    race.check_files()
    return race


def plan(
    race: Race,
    *,
    elapsed_s: float = 0.0,
    soc: float | None = None,
    laps_done: int | None = None,
    stops_made: int = 0,
    stint_s: float | None = None,
    closed_for_s: float = 0.0,
    in_box_s: float | None = None,
) -> Plan:
    """The optimal rest of the race with a clear road. The arguments are those of `boxlap plan`."""
    return plan_from(race, CarState(elapsed_s, soc, laps_done, stops_made, stint_s, closed_for_s, in_box_s))


def simulate(race: Race, policy: str | Policy = DEFAULT, *, seed: int | None = None) -> Result:
    """A whole race in closed loop. With a seed the outcome of each attempt is drawn."""
    return simulating.simulate(race.scenario, _policy(policy), seed)


def compare(
    race: Race,
    policies: Mapping[str, str | Policy] | Iterable[str] = tuple(POLICIES),
    *,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Comparison:
    """Policies on the same races: one with the likeliest outcomes, or `runs` drawn ones on `jobs` cores."""
    names = policies if isinstance(policies, Mapping) else _policy_names(policies)
    named = {name: _policy(names[name] if isinstance(names, Mapping) else name) for name in names}
    for name, count in (("policies", len(named)), ("runs", runs), ("jobs", jobs)):
        if count is not None:
            check_whole(name, count, 1)
    study = Study(race.scenario, named, Source.TABLES if runs else Source.SOLVER, len(named) > 1)
    return comparing.compare(study, range(seed, seed + runs) if runs else None, Cores(jobs))


def make_controller(race: Race, policy: str | Policy = DEFAULT) -> Controller:
    """The controller that runs in the car, at the start of the race."""
    return CheckedController(race.setup, _policy(policy))


def _policy_names(policies: object) -> list[str]:
    names = list(policies) if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    if not all(isinstance(name, str) for name in names):
        raise InputError("policies", 'a policy of your own needs a name, as in {"mine": boxlap.Policy(mine)}')
    return [str(name) for name in names]


def _policy(policy: str | Policy) -> Policy:
    if isinstance(policy, Policy):
        return policy
    if callable(policy):
        raise InputError("policy", "a function must be wrapped, as boxlap.Policy(function)")
    return policy_named(policy, "policy")
