"""The public types stand apart from the internal ones, and behave as values."""

import copy
import json
import pickle
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from operator import attrgetter

import pytest

import boxlap
from boxlap.public import plans, results
from boxlap.race import Race
from controller.config.cautions import Caution
from controller.model.decision import Action, Interaction, Source
from controller.strategy.plan import Method, PlanStatus, Rule
from controller.tactics.policy import lookahead
from hil.world.simulate import simulate
from hil.world.traffic import Cause
from tests.commands import document
from tests.release.python_names import PACKAGES, members, offered, package, parameters, reachable

ERRORS = {boxlap.BoxlapError, boxlap.InputError}
START = boxlap.Observation(0.6, 1, 0, 60.0, 95e6, reports=(boxlap.Crossing("7", 0.0, 0),))


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    """With a stop, traffic and a recorded caution, so that no part of a result is empty."""
    folder = tmp_path_factory.mktemp("public")
    rows = (
        f"{car},{lap},{(180 if lap == 3 else 99) + car},{'FCY' if lap == 3 else 'GF'}\n"
        for car in range(1, 13)
        for lap in range(1, 9)
    )
    (folder / "timing.csv").write_text("car,lap,lap time,flag\n" + "".join(rows))
    path = folder / "race.toml"
    path.write_text('duration = "12m"\ntiming = "timing.csv"\n[start]\nsoc = 0.3\ngrid_position = 4\n')
    return boxlap.Race(path)


@pytest.fixture(scope="module")
def result(race):
    return boxlap.simulate(race, seed=1)


@pytest.fixture(scope="module")
def comparison():
    return boxlap.compare(boxlap.load_race(duration="3m"), ["paper", "always-overtake"], runs=2, jobs=1)


def kinds_in(value, visited):
    """The classes of a value and of all that its public fields and properties hold."""
    if id(value) in visited:
        return set()
    visited[id(value)] = value
    kind, held = type(value), []
    if isinstance(value, Mapping):
        held = [*value, *value.values()]
    elif isinstance(value, tuple | list):
        held = list(value)
    elif package(kind) in PACKAGES and not isinstance(value, str):
        held = [getattr(value, name) for name in dir(value) if not name.startswith("_")]
        asked = (name for name, each in members(kind).items() if parameters(each) == ["self"])
        held += [method() for name in asked if callable(method := getattr(value, name))]
    return {kind}.union(*(kinds_in(each, visited) for each in held))


def internal(kinds):
    bases = {base for kind in kinds for base in kind.__mro__ if package(base) in PACKAGES}
    return {base for base in bases if not base.__module__.startswith("boxlap.public.")}


INNER_NAMES = {
    "books": "energy_balance",
    "learned": "estimates",
    "energy": "consumption",
    "energy_doubt": "consumption_sd",
    "battery_heat_s_per_j": "heat_price.battery",
    "motor_heat_s_per_j": "heat_price.motor",
}


def assert_same(public, inner):
    if isinstance(public, results.Moment):
        assert public == pytest.approx(inner[:4])
    elif is_dataclass(public):
        for name in {each.name for each in fields(public)} - {"solve_ms", "battery_c", "motor_c"}:
            inner_name = name if type(inner) is type(public) else INNER_NAMES.get(name, name)
            assert_same(getattr(public, name), attrgetter(inner_name)(inner))
    elif isinstance(public, tuple):
        for pair in zip(public, inner, strict=True):
            assert_same(*pair)
    else:
        assert public == pytest.approx(inner)


def next_sector(seen, command):
    """A car that uses an eighth more than it is told to."""
    time_s, energy_j = seen.time_s + command.lap_time_s / 9, seen.energy_j - command.lap_energy_j / 8
    laps, sector = divmod(seen.sector + 1, 9)
    return boxlap.Observation(time_s, seen.lap + laps, sector, float(command.target_mps[-1]), energy_j)


def drive(controller, seen, sectors):
    for _ in range(sectors):
        seen = next_sector(seen, controller.step(seen))
    return seen


def test_no_annotation_names_an_internal_type():
    kinds = reachable(offered().values())
    assert {"Cause", "Learned", "ModelError", "Pack", "Rule"} <= {each.__name__ for each in kinds}
    assert internal(kinds) == ERRORS


def test_no_value_holds_an_internal_type(race, result, comparison):
    asked = []

    def follow(choice):
        asked.append(choice)
        return boxlap.Action.STAY_BEHIND

    controller = boxlap.make_controller(race, boxlap.Policy(follow, looks_ahead=True))
    command = controller.step(START)
    charge = controller.in_box(boxlap.Observation(120.0, 2, 0, 0.0, 20e6, from_box=True))
    values = [race, result, comparison, boxlap.plan(race), controller, command, charge, asked]
    kinds = kinds_in(values, {})
    assert {"Stop", "Pass", "Period", "Choice", "LapOrders", "Gap"} <= {each.__name__ for each in kinds}
    assert not internal(kinds)
    assert internal(kinds_in(replace(result, stops=(Rule.MIN_STOPS,)), {})) == {Rule}


@pytest.mark.parametrize(
    ("public", "inner"),
    [
        (boxlap.Action, Action),
        (boxlap.Caution, Caution),
        (boxlap.Interaction, Interaction),
        (boxlap.PlanStatus, PlanStatus),
        (boxlap.Source, Source),
        (plans.Method, Method),
        (plans.Rule, Rule),
        (results.Cause, Cause),
    ],
)
def test_every_internal_member_has_a_public_one(public, inner):
    assert set(inner) <= set(public)


def test_result_holds_what_the_simulator_found(race, result):
    assert_same(result, simulate(Race(race.path).scenario, lookahead, 1))


def test_decision_records_are_those_of_the_command_line(race, result):
    def untimed(records):
        return [{**each, "solve_ms": 0} for each in json.loads(json.dumps(records))]

    printed = document("simulate", race.path, "--seed", 1)["decisions"]
    assert untimed([each.record() for each in result.decisions]) == untimed(printed)


def test_values_can_be_pickled_replaced_and_made_into_dicts(result, comparison):
    assert_same(pickle.loads(pickle.dumps(result)), result)
    assert pickle.loads(pickle.dumps(comparison)) == comparison
    assert asdict(result)["stops"][0]["charge_s"] == result.stops[0].charge_s
    assert json.loads(json.dumps(asdict(result.plans[0])))["status"] == "optimal"
    assert not replace(result.plans[0], stops=0).stops_this_lap
    gap = comparison.policies["paper"].over["always-overtake"]
    assert gap.of([run.policies["paper"].gains_s["always-overtake"] for run in comparison.runs]) == gap


def test_own_policy_gets_public_choices_in_other_processes():
    def last_open(choice):
        assert type(choice) is boxlap.Choice
        return [*choice.penalties_s][-1]

    race, policies = boxlap.load_race(duration="3m"), {"mine": boxlap.Policy(last_open)}
    assert boxlap.compare(race, policies, runs=2, jobs=2) == boxlap.compare(race, policies, runs=2, jobs=1)


def test_policy_that_gives_no_open_action_is_told_so(race):
    with pytest.raises(boxlap.BoxlapError, match="the policy chose None"):
        boxlap.make_controller(race, boxlap.Policy(lambda choice: None, looks_ahead=True)).step(START)


def test_race_tells_its_facts(race):
    assert (race.duration_s, race.file.start.soc, race.timing_path.name) == (720, 0.3, "timing.csv")
    assert race.start_j(race.pack) == pytest.approx(0.3 * race.car.battery.capacity_kwh * 3.6e6)
    assert race.circuit.sectors == 9
    assert replace(race, overrides=replace(race.overrides, duration_s=90.0)).duration_s == 90
    assert boxlap.Race().duration_s == 3600


@pytest.mark.parametrize("save", [copy.copy, copy.deepcopy, replace, lambda m: pickle.loads(pickle.dumps(m))])
def test_restored_memory_repeats_the_race(race, save):
    controller = boxlap.make_controller(race)
    seen = drive(controller, replace(START, reports=()), 11)
    saved, live = save(controller.memory), controller.memory
    assert saved.learned.energy > 1.05
    end = drive(controller, seen, 9)
    assert (saved.lap, live.lap) == (2, 3)
    assert saved.learned != live.learned

    for restored in (controller, boxlap.Controller(race.setup, "lookahead")):
        restored.memory = copy.copy(saved)
        assert drive(restored, seen, 9) == end
        assert restored.memory.learned == live.learned


def test_what_a_program_sets_in_memory_reaches_the_plan(race):
    laps = []
    for charging in (1.0, 0.5):
        controller = boxlap.make_controller(race)
        controller.memory.learned = replace(controller.memory.learned, charging=charging)
        controller.step(replace(START, energy_j=30e6))
        assert controller.memory.learned.charging == charging
        laps.append(controller.memory.orders.plan.laps)
    assert laps[1] < laps[0] - 0.1
