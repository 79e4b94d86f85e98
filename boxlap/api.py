"""The public Python interface. `import boxlap` offers these names."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from boxlap.checked import check_whole
from boxlap.counted import Counted
from boxlap.planning import CarState, plan_from
from boxlap.public import convert
from boxlap.public.comparisons import Comparison as Comparison
from boxlap.public.comparisons import Score as Score
from boxlap.public.controller import Controller as Controller
from boxlap.public.decisions import Action as Action
from boxlap.public.decisions import Choice as Choice
from boxlap.public.decisions import Decision as Decision
from boxlap.public.decisions import Interaction as Interaction
from boxlap.public.decisions import Option as Option
from boxlap.public.decisions import Policy as Policy
from boxlap.public.decisions import Source as Source
from boxlap.public.messages import Caution as Caution
from boxlap.public.messages import Charge as Charge
from boxlap.public.messages import Command as Command
from boxlap.public.messages import Crossing as Crossing
from boxlap.public.messages import Observation as Observation
from boxlap.public.messages import PitReport as PitReport
from boxlap.public.messages import SlowZone as SlowZone
from boxlap.public.messages import Work as Work
from boxlap.public.plans import Phase as Phase
from boxlap.public.plans import Plan as Plan
from boxlap.public.plans import PlanStatus as PlanStatus
from boxlap.public.plans import Stint as Stint
from boxlap.public.race import Overrides
from boxlap.public.race import Race as Race
from boxlap.public.results import Result as Result
from controller.config.race import race_duration_s
from controller.config.store import BUILTIN

# The errors are the very classes that are raised inside. The car's bundle has no `boxlap` to take them from,
# and a second pair would miss any error that came through a call that forgot to translate it.
from controller.errors import BoxlapError as BoxlapError
from controller.errors import InputError as InputError
from controller.runtime.configuration import compared_policies
from hil.montecarlo import compare as comparing
from hil.montecarlo.cores import Cores
from hil.montecarlo.study import Study
from hil.world import simulate as simulating

_File = str | PathLike[str] | None


def load_race(
    path: _File = None,
    *,
    car: _File = None,
    track: _File = None,
    timing: _File = None,
    duration: str | float | None = None,
    as_published: bool = False,
) -> Race:
    """A race file, or the built-in hour, with the command line's overrides. Solvers and maps are built
    when first needed. Doubts about a file are Python warnings."""
    try:
        duration_s = None if duration is None else race_duration_s(str(duration))
    except ValueError as error:
        raise InputError("duration", str(error)) from None
    file, car, track, timing = (None if each is None else Path(each) for each in (path, car, track, timing))
    overrides = Overrides(car, track, timing, duration_s, as_published)
    race = Race(file or BUILTIN / "race.toml", overrides, warn=warnings.warn)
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
    battery_c: float | None = None,
    motor_c: float | None = None,
    driver: str | None = None,
    driven_s: Mapping[str, float] | None = None,
    tyre_laps: int | None = None,
    tyre_changes: int = 0,
    used_kwh: float = 0.0,
    stint_kwh: float = 0.0,
) -> Plan:
    """The optimal rest of the race with a clear road. The arguments are those of `boxlap plan`."""
    counted = Counted(driver, driven_s or {}, tyre_laps, tyre_changes, used_kwh, stint_kwh)
    car = CarState(
        elapsed_s, soc, laps_done, stops_made, stint_s, closed_for_s, in_box_s, battery_c, motor_c, counted
    )
    return convert.plan(plan_from(race._loaded, car))


def simulate(race: Race, policy: str | Policy | None = None, *, seed: int | None = None) -> Result:
    """A whole race in closed loop. With a seed the outcome of each attempt is drawn."""
    policy = race._loaded.policy_name() if policy is None else policy
    return convert.result(simulating.simulate(race._loaded.scenario, convert.inner_policy(policy), seed))


def compare(
    race: Race,
    policies: Mapping[str, str | Policy] | Iterable[str] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Comparison:
    """Policies on the same races: one with the likeliest outcomes, or `runs` drawn ones on `jobs` cores."""
    if policies is None:
        policies = compared_policies(race._loaded.file)
    names = policies if isinstance(policies, Mapping) else _policy_names(policies)
    named = {
        name: convert.inner_policy(names[name] if isinstance(names, Mapping) else name) for name in names
    }
    for name, count in (("policies", len(named)), ("runs", runs), ("jobs", jobs)):
        if count is not None:
            check_whole(name, count, 1)
    source = convert.inner_source(Source.TABLES if runs else Source.SOLVER)
    study = Study(race._loaded.scenario, named, source, len(named) > 1)
    seeds = range(seed, seed + runs) if runs else None
    return convert.comparison(comparing.compare(study, seeds, Cores(jobs)))


def make_controller(race: Race, policy: str | Policy | None = None) -> Controller:
    """The controller that runs in the car, at the start of the race."""
    return Controller(race.setup, race._loaded.policy_name() if policy is None else policy)


def _policy_names(policies: object) -> list[str]:
    names = list(policies) if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    if not all(isinstance(name, str) for name in names):
        raise InputError("policies", 'a policy of your own needs a name, as in {"mine": boxlap.Policy(mine)}')
    return [str(name) for name in names]
