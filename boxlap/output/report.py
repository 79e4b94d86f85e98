"""The report of each command that takes `--out`. Each function writes it, and then names the page."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from boxlap.output import terminal, warned
from boxlap.output.documents import Document
from boxlap.race import Race
from controller.config.car import Car
from controller.config.schema import load_toml
from controller.config.store import BUILTIN
from controller.model.decision import Source
from controller.runtime.configuration import RuntimeConfig
from controller.tactics.policy import BASELINE, DEFAULT, POLICIES, Policy
from controller.units import format_clock
from hil.bench.bench import LOG_NAME, BenchOutcome
from hil.montecarlo.compare import Comparison, repeatable
from hil.montecarlo.draw import Drawn, draw
from hil.montecarlo.study import Study
from hil.report.logged import read_log
from hil.report.sections import bench, logs
from hil.report.story import Drive, Story, cars_in
from hil.report.words import count
from hil.report.write import write_report
from hil.world.result import Result


@dataclass(frozen=True)
class Rerun:
    """What it takes to run a race again with another policy."""

    drawn: Drawn
    source: Source = Source.SOLVER
    run: int | None = None  # the seed of all its draws, if it is a Monte Carlo's

    def drive(self, name: str, policy: Policy) -> Drive:
        with terminal.progress_bar(f"Racing {name} for the report") as progress:
            return Drive.of(name, self.drawn.race(policy, self.source, progress=progress))


def simulated(out: Path, race: Race, policy: str, result: Result, rerun: Rerun) -> None:
    _write(_raced("simulate", race, Drive.of(policy, result), rerun), out)


def compared(out: Path, race: Race, study: Study, comparison: Comparison) -> None:
    """The first race is run again, to be shown in full."""
    seed, name = comparison.runs[0].seed, DEFAULT if DEFAULT in study.policies else [*study.policies][-1]
    rerun = Rerun(draw((study if seed is None else repeatable(study)).scenario, seed), study.source, seed)
    story = _raced("compare", race, rerun.drive(name, study.policies[name]), rerun, len(comparison.runs))
    _write(replace(story, comparison=comparison), out)


def benched(
    out: Path, race: Race, policy: str, seed: int | None, outcome: BenchOutcome, facts: Document
) -> None:
    """`facts` is the command's JSON document, and the supervisor's log is in `out`."""
    logged = read_log(out / LOG_NAME, race.setup, policy, None).ours
    ours = replace(Drive.of(policy, outcome.result), decisions=outcome.decisions)
    rerun = Rerun(replace(draw(race.scenario, None), luck=seed))
    story = _raced("hil", race, replace(ours, starts=logged.starts) if logged else ours, rerun)
    caveat = "The baseline ran in the simulator, with no links and no faults."
    story = replace(
        story,
        facts=[*story.facts, f"{facts['speed']:g} times real time"],
        caveats=[*story.caveats, *([caveat] if story.baseline is not story.ours else [])],
        speed=facts["speed"],
        alerts=bench.alerts(facts),
        appendix=[bench.section(facts, outcome.latencies_ms)],
    )
    _write(story, out, facts)


def replayed(
    out: Path, race: Race, config: RuntimeConfig, policy: str, speed: float | None, facts: Document
) -> None:
    """`facts` is the command's JSON document, and the supervisor's log is in `out`."""
    logged = read_log(out / LOG_NAME, race.setup, policy, config.links.timing.car)
    caveats = [*_assumptions(race), "Place and charge are the supervisor's estimates from the logs."]
    if any(each.car for each in logged.cars) and config.links.timing.car is None:
        caveats.append("[links.timing] names no car as ours, so it may be among the rivals too.")
    story = Story(
        "replay",
        _title(race),
        [*_facts(race), f"policy {policy}"],
        caveats,
        race.setup,
        logged.ours,
        logged.cars,
        logged.cautions,
        speed=speed or 1.0,
        alerts=logs.alerts(facts),
        appendix=[logs.section(facts)],
    )
    _write(story, out, facts)


def _write(story: Story, out: Path, facts: Document | None = None) -> None:
    page = write_report(replace(story, warnings=warned.with_warnings(facts or {})["warnings"]), out)
    sys.stdout.flush()  # so that the page's name comes last, also in a pipe
    print(f"\nReport: {page}", file=sys.stderr)


def _raced(command: str, race: Race, ours: Drive, rerun: Rerun, runs: int = 1) -> Story:
    assert ours.result is not None
    cars, path, luck = cars_in(ours.result), race.timing_path, rerun.drawn.luck
    field, caveats = "no rivals", ["Simulated.", *_assumptions(race)]
    if rivals := len(cars) - 1:
        field = count(rivals, "rival" if path else "synthetic rival")
        caveats.append(f"The rivals replay {path.name}." if path else "The field is synthetic.")
    if rivals and runs == 1:
        caveats.append("One race's gain is partly luck; compare --runs gives it with an interval.")
    draws = "likeliest outcomes" if luck is None else f"outcomes drawn from seed {luck}"
    if rerun.run is not None:
        draws = f"{runs:,} drawn races from seed {rerun.run}" if runs > 1 else f"the draws of run {rerun.run}"
    return Story(
        command,
        _title(race),
        [*_facts(race), field, f"policy {ours.policy}", draws],
        caveats,
        race.setup,
        ours,
        cars,
        ours.result.periods,
        likeliest=luck is None,
        baseline=ours if ours.policy == BASELINE else rerun.drive(BASELINE, POLICIES[BASELINE]),
    )


def _title(race: Race) -> str:
    """A race file's name does not hold for another track, field or duration."""
    changed = race.overrides.track or race.overrides.timing or race.overrides.duration_s
    return race.file.name if race.file.name and not changed else race.circuit.name


def _facts(race: Race) -> list[str]:
    laps, circuit = race.file.rules.laps, race.circuit
    length = count(laps, "lap") if laps else format_clock(race.duration_s)
    track = [] if _title(race) == circuit.name else [circuit.name]
    mode = ["as published"] if race.file.as_published else []
    return [*track, f"{circuit.length_m:,.0f} m lap", length, race.car.name, *mode]


def _assumptions(race: Race) -> Iterator[str]:
    if race.car == load_toml(BUILTIN / "car.toml", Car):
        yield "The car's aerodynamics, grip and losses are assumed."
    else:
        yield f"The car is as {race.car_path.name} gives it, with assumed values for what that leaves out."
    calibration = race.beside(race.file.calibration)
    yield f"The overtaking odds are {f'from {calibration.name}' if calibration else 'assumed'}."
