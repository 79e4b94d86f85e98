"""The report of each command that takes `--out`. Each function writes it, and then names the page."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from boxlap.output import terminal
from boxlap.output.documents import Document
from boxlap.race import Race
from controller.files.car import Car
from controller.files.schema import load_toml
from controller.files.store import BUILTIN
from controller.interactions.policy import BASELINE, DEFAULT, POLICIES
from controller.supervisor.mission import Mission
from controller.units import format_clock
from hil.bench.bench import LOG_NAME, Outcome
from hil.report.logged import read_log
from hil.report.sections import bench, logs
from hil.report.story import Drive, Story, cars_in
from hil.report.words import count
from hil.report.write import write_report
from hil.world.compare import Score
from hil.world.result import Result
from hil.world.simulate import simulate


def simulated(out: Path, race: Race, policy: str, seed: int | None, result: Result) -> None:
    _write(_raced("simulate", race, Drive.of(policy, result), seed), out)


def compared(out: Path, race: Race, scores: Mapping[str, Score], runs: int | None, seed: int) -> None:
    """One of the races is run again, to be shown in full."""
    first = None if runs is None else seed
    story = _raced("compare", race, _run(race, DEFAULT, first), first)
    _write(replace(story, scores=scores, runs=runs or 1), out)


def benched(out: Path, race: Race, policy: str, seed: int | None, outcome: Outcome, facts: Document) -> None:
    """`facts` is the command's JSON document, and the supervisor's log is in `out`."""
    logged = read_log(out / LOG_NAME, race.setup, policy, None).ours
    ours = replace(Drive.of(policy, outcome.result), decisions=outcome.decisions)
    story = _raced("hil", race, replace(ours, plans=logged.plans) if logged else ours, seed)
    caveat = "The baseline ran in the simulator, with no links and no faults."
    story = replace(
        story,
        facts=[*story.facts, f"{facts['speed']:g} times real time"],
        caveats=[*story.caveats, *([caveat] if story.baseline is not story.ours else [])],
        speed=facts["speed"],
        alerts=bench.alerts(facts),
        appendix=[bench.section(facts, outcome.latencies_ms)],
    )
    _write(story, out)


def replayed(
    out: Path, race: Race, mission: Mission, policy: str, speed: float | None, facts: Document
) -> None:
    """`facts` is the command's JSON document, and the supervisor's log is in `out`."""
    logged = read_log(out / LOG_NAME, race.setup, policy, mission.links.timing.car)
    caveats = [*_assumptions(race), "Place and charge are the supervisor's estimates from the logs."]
    if any(each.car for each in logged.cars) and mission.links.timing.car is None:
        caveats.append("[links.timing] names no car as ours, so it may be among the rivals too.")
    story = Story(
        *("replay", _title(race), [*_facts(race), f"policy {policy}"], caveats),
        *(race.setup, logged.ours, logged.cars, logged.cautions),
        speed=speed or 1.0,
        alerts=logs.alerts(facts),
        appendix=[logs.section(facts)],
    )
    _write(story, out)


def _write(story: Story, out: Path) -> None:
    page = write_report(story, out)
    sys.stdout.flush()
    print(f"\nReport: {page}", file=sys.stderr)


def _run(race: Race, policy: str, seed: int | None) -> Drive:
    with terminal.progress_bar(f"Racing {policy} for the report") as progress:
        return Drive.of(policy, simulate(race.scenario, POLICIES[policy], seed, progress))


def _raced(command: str, race: Race, ours: Drive, seed: int | None) -> Story:
    assert ours.result is not None
    rivals, path = len(ours.result.classification) - 1, race.timing_path
    field = count(rivals, "rival" if path else "synthetic rival") if rivals else "no rivals"
    luck = "likeliest outcomes" if seed is None else f"outcomes drawn from seed {seed}"
    caveats = ["A simulated race.", *_assumptions(race)]
    if rivals:
        caveats.append(f"The rivals replay {path.name}." if path else "The field is synthetic.")
    if rivals and command != "compare":
        caveats.append("One race's gain is partly luck; boxlap compare --runs gives it with an interval.")
    baseline = ours if ours.policy == BASELINE else _run(race, BASELINE, seed)
    facts = [*_facts(race), field, f"policy {ours.policy}", luck]
    return Story(
        command,
        _title(race),
        facts,
        caveats,
        race.setup,
        ours,
        cars_in(ours.result),
        ours.result.periods,
        baseline,
    )


def _title(race: Race) -> str:
    """A race file's name does not hold for another track, field or duration."""
    changed = race.overrides.track or race.overrides.timing or race.overrides.duration_s
    return race.file.name if race.file.name and not changed else race.circuit.name


def _facts(race: Race) -> list[str]:
    laps, circuit = race.file.rules.laps, race.circuit
    length = count(laps, "lap") if laps else format_clock(race.duration_s)
    track = [] if _title(race) == circuit.name else [circuit.name]
    return [*track, f"{circuit.length_m:,.0f} m lap", length, race.car.name]


def _assumptions(race: Race) -> Iterator[str]:
    if race.car == load_toml(BUILTIN / "car.toml", Car):
        yield "The car's aerodynamics, grip and losses are assumed."
    else:
        yield f"The car is as {race.car_path.name} gives it, with assumed values for what that leaves out."
    calibration = race.beside(race.file.calibration)
    yield (
        f"The overtaking odds are from {calibration.name}."
        if calibration
        else "The overtaking odds are assumed."
    )
