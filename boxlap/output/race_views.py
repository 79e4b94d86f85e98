"""The text of `simulate` and `compare`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from boxlap.output.terminal import Block, table
from boxlap.output.views import count
from controller.interactions.decision import Decision, Source
from controller.interactions.policy import BASELINE
from controller.units import format_clock
from hil.world.compare import Score
from hil.world.result import Result
from hil.world.world import Scenario

_MOST_STOPS = 12
_PODIUM = 3


def heading(scenario: Scenario) -> str:
    setup, timing = scenario.setup, scenario.timing
    field = f"against {count(len(timing.entries), 'car')} ({timing.source})" if timing.entries else "alone"
    return f"{setup.circuit.name}, {format_clock(setup.duration_s)}, {field}"


def result(scenario: Scenario, policy: str, race: Result, explain: bool) -> Iterator[Block]:
    yield f"{heading(scenario)}, policy {policy}"
    yield from outcome(race)
    yield from decisions(race.decisions, explain)


def outcome(race: Result) -> Iterator[Block]:
    place = f"position {race.position} of {len(race.classification)}"
    if race.finished:
        yield f"Finished in {place}: {race.standing.laps:.5g} laps, {race.laps:.3f} of them by the time limit"
    else:
        yield f"Did not finish: stopped after {race.trace[-1].laps:.2f} laps, {place}"
    yield f"Battery from {race.min_soc:.1%} to {race.max_soc:.1%}; {race.held_s:.1f} s lost in traffic"
    if len(race.stops) > _MOST_STOPS:
        charging = format_clock(sum(stop.charge_s for stop in race.stops))
        yield f"{len(race.stops)} stops, {charging} on the charger"
    elif race.stops:
        yield table(
            ("Stop after lap", "At", "Charge, s", "From", "To"),
            (
                (
                    stop.lap,
                    format_clock(stop.time_s),
                    f"{stop.charge_s:.0f}",
                    f"{stop.soc_in:.0%}",
                    f"{stop.soc_out:.0%}",
                )
                for stop in race.stops
            ),
        )
    if len(race.classification) > 1:
        yield table(
            ("Position", "Car", "Class", "Laps", "Time"),
            (
                (
                    *(position, each.car or "Boxlap", each.car_class, f"{each.laps:.5g}"),
                    format_clock(each.time_s) if each.finished else "retired",
                )
                for position, each in enumerate(race.classification, start=1)
                if position <= _PODIUM or abs(position - race.position) <= 1
            ),
            text_columns=3,
        )


def decisions(made: Sequence[Decision], explain: bool) -> Iterator[Block]:
    if not made:
        return
    counts = Counter((each.interaction, each.action) for each in made)
    yield table(("Interaction", "Action", "Decisions"), ((*key, n) for key, n in sorted(counts.items())), 2)
    fallbacks = sum(each.source is Source.FALLBACK for each in made)
    yield f"\n{len(made) - fallbacks} decisions from the C solvers, {fallbacks} from the fallback tables"
    for each in made if explain else ():
        place = f"{format_clock(each.time_s)}, lap {each.lap}, mini-sector {each.sector + 1}"
        yield f"\n{place}: {each.interaction}, car {each.rival}, lead {each.lead_s:+.2f} s ({each.source})"
        for option in each.options:
            terms = ", ".join(
                f"{name} {term_s:+.2f}" for name, term_s in option.terms_s.items() if abs(term_s) > 5e-3
            )
            odds = f"; odds {option.facts['odds']:.0%}" if "odds" in option.facts else ""
            closed = f"; ruled out, {option.ruled_out}" if option.ruled_out else ""
            mark = ">" if option.action is each.action else " "
            yield f" {mark} {option.action:<16} {option.penalty_s:6.2f} s  {terms}{odds}{closed}"


def comparison(scenario: Scenario, scores: Mapping[str, Score], runs: int | None) -> Iterator[Block]:
    yield heading(scenario)
    yield f"{count(runs, 'run')} with drawn outcomes" if runs else "One race with the likeliest outcomes"
    yield table(
        ("Policy", "Laps", "Position", "Finished", f"Gain over {BASELINE}, s", "95 % interval, s"),
        (
            (
                *(name, f"{each.laps:.3f}", f"{each.position:.3g}", f"{each.finished} of {runs or 1}"),
                f"{each.gain_s:+.1f}",
                "{:+.1f} to {:+.1f}".format(*each.gain_ci95_s) if runs and runs > 1 else "needs --runs",
            )
            for name, each in scores.items()
        ),
    )
