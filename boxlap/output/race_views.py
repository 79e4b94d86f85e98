"""The text of `simulate` and `compare`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from statistics import fmean

from boxlap.output.documents import plans_by
from boxlap.output.terminal import Block, table
from controller.config.cautions import Caution
from controller.config.published import AS_PUBLISHED
from controller.model.decision import Decision, Source
from controller.tactics.policy import POLICIES, even_split
from controller.units import MPS_PER_KMH, format_clock
from hil.montecarlo.compare import Comparison
from hil.montecarlo.draw import Drawn, ModelError
from hil.montecarlo.scores import Gap, Score, Spread
from hil.report.words import count, overheating, spoken
from hil.world.events import Events
from hil.world.periods import Origin
from hil.world.result import Result, Stop
from hil.world.scenario import Scenario

_MOST_STOPS = 12
_PODIUM = 3
_CAUTIONS = {
    Caution.YELLOW: "Full-course yellow",
    Caution.SAFETY_CAR: "Safety car",
    Caution.RED: "Red flag",
    Caution.CODE_60: "Code 60",
}


def heading(scenario: Scenario, *details: str) -> Iterator[str]:
    setup, timing = scenario.setup, scenario.timing
    field = f"against {count(len(timing.entries), 'car')} ({timing.source})" if timing.entries else "alone"
    length = count(setup.rules.laps, "lap") if setup.rules.laps else format_clock(setup.duration_s)
    yield ", ".join((setup.circuit.name, length, field, *details))
    if setup.as_published:
        yield AS_PUBLISHED


def result(drawn: Drawn, policy: str, race: Result, explain: bool) -> Iterator[Block]:
    yield from heading(drawn.scenario, f"policy {policy}")
    if drawn.model_error != ModelError():
        factors = asdict(drawn.model_error)
        if not race.peaks:
            del factors["cooling"]
        yield "Model error: " + ", ".join(f"{name} {factor - 1:+.1%}" for name, factor in factors.items())
    if drawn.scenario.setup.as_published:
        yield "Plans: " + ", ".join(f"{laps} by {spoken(name)}" for name, laps in plans_by(race).items())
    yield from outcome(race)
    yield from decisions(race.decisions, explain)


def outcome(race: Result) -> Iterator[Block]:
    clock = _to_tenths if race.by_laps else format_clock
    place = f"position {race.position} of {len(race.classification)}"
    if race.standing.car_class and race.class_size < len(race.classification):
        place += f" ({race.class_position} of {race.class_size} in {race.standing.car_class})"
    if race.finished:
        detail = f", {race.laps:.3f} of them by the time limit"
        if race.laps == race.standing.laps:
            detail = f" in {clock(race.standing.time_s)}"
        if race.unserved_s:
            detail += f", after {race.unserved_s:g} s of penalties that were not served"
        yield f"Finished in {place}: {race.standing.laps:.5g} laps{detail}"
    else:
        yield f"Did not finish: stopped after {race.trace[-1].laps:.2f} laps, {place}"
    yield f"Battery from {race.min_soc:.1%} to {race.max_soc:.1%}; {race.held_s:.1f} s lost in traffic"
    if race.peaks:
        peaks = (f"{each.part} {each.temperature_c:.1f} °C (limit {each.limit_c:g})" for each in race.peaks)
        yield f"Hottest: {', '.join(peaks)}"
    yield from (overheating(each) for each in race.peaks if each.overheated)
    for period in race.periods:
        start, end = format_clock(period.start_s), format_clock(period.end_s)
        inferred = " (inferred)" if period.origin is Origin.INFERRED else ""
        yield f"{_CAUTIONS[period.caution]} from {start} to {end}{inferred}"
    for spell in race.slow_spells:
        start, end = format_clock(spell.start_s), format_clock(spell.end_s)
        yield f"Every car {spell.slowdown - 1:.0%} slower from {start} to {end}"
    yield from _events(race.events, race.trace[-1].time_s)
    for breach in race.breaches:
        yield f"Rule broken: {breach}"
    if race.drivers:
        times = (f"{name} {format_clock(time_s)}" for name, time_s in race.drivers.items())
        yield f"At the wheel: {', '.join(times)}"
    yield from _stops(race.stops)
    if len(race.classification) > 1:
        yield table(
            ("Position", "Car", "Class", "Laps", "Time"),
            (
                (
                    *(position, each.car or "Boxlap", each.car_class, f"{each.laps:.5g}"),
                    clock(each.time_s) if each.finished else "retired",
                )
                for position, each in enumerate(race.classification, start=1)
                if position <= _PODIUM or abs(position - race.position) <= 1
            ),
            text_columns=3,
        )


def _to_tenths(time_s: float) -> str:
    seconds, tenths = divmod(round(10 * time_s), 10)
    return f"{format_clock(seconds)}.{tenths}"


def _events(events: Events, end_s: float) -> Iterator[str]:
    def during(from_s: float, to_s: float) -> str:
        return f"from {format_clock(from_s)} to {format_clock(to_s) if to_s < end_s else 'the end'}"

    for spell in events.grip:
        yield f"Grip at {spell.share:.0%} {during(spell.start_s, spell.end_s)}"
    for start_s, until_s, zone in events.slow_zones:
        where = f"between {zone.start_m:.0f} and {zone.end_m:.0f} m"
        yield f"Slow zone of {zone.speed_mps / MPS_PER_KMH:.0f} km/h {where}, {during(start_s, until_s)}"
    for penalty in events.penalties:
        yield f"Penalty of {penalty.time_s:g} s at {format_clock(penalty.at_s)}"


def _stops(stops: Sequence[Stop]) -> Iterator[Block]:
    if len(stops) > _MOST_STOPS:
        totals = {
            "on the charger": sum(stop.charge_s for stop in stops),
            "standing": sum(stop.standing_s for stop in stops),
            "lost": sum(stop.lost_s for stop in stops),
        }
        parts = [f"{format_clock(time_s)} {what}" for what, time_s in totals.items() if time_s]
        done = {
            "swap": sum(stop.swap for stop in stops),
            "driver change": sum(stop.driver_change for stop in stops),
            "tyre change": sum(stop.tyres for stop in stops),
        }
        yield ", ".join([f"{len(stops)} stops", *parts, *(count(n, what) for what, n in done.items() if n)])
    elif stops:
        columns = {
            "Stop after lap": [str(stop.lap) for stop in stops],
            "At": [format_clock(stop.time_s) for stop in stops],
            "Standing, s": [f"{stop.standing_s:.0f}" for stop in stops],
            "Lost, s": [f"{stop.lost_s:.0f}" for stop in stops],
            "Charge, s": [f"{stop.charge_s:.0f}" if stop.charge_s else "" for stop in stops],
            "From": [f"{stop.soc_in:.0%}" for stop in stops],
            "To": [f"{stop.soc_out:.0%}" for stop in stops],
            "Work": [_work(stop) for stop in stops],
        }
        shown = {title: cells for title, cells in columns.items() if any(cells)}
        yield table(tuple(shown), zip(*shown.values(), strict=True))


def _work(stop: Stop) -> str:
    done = (
        (f"{stop.penalty_s:g} s penalty", stop.penalty_s),
        ("swap", stop.swap),
        ("tyres", stop.tyres),
        (f"{stop.driver} in", stop.driver_change),
    )
    return ", ".join(what for what, is_done in done if is_done)


def decisions(made: Sequence[Decision], explain: bool) -> Iterator[Block]:
    if not made:
        return
    counts = Counter((each.interaction, each.action) for each in made)
    yield table(("Interaction", "Action", "Decisions"), ((*key, n) for key, n in sorted(counts.items())), 2)
    fallbacks = sum(each.source is Source.FALLBACK for each in made)
    solvers = "the solvers' tables" if any(each.source is Source.TABLES for each in made) else "the C solvers"
    yield f"\n{len(made) - fallbacks} decisions from {solvers}, {fallbacks} from the fallback tables"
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


def _heat(scores: Mapping[str, Score], runs: int) -> Block:
    def celsius(peak_c: float | None) -> str:
        return "" if peak_c is None else f"{peak_c:.1f}"

    return table(
        ("Policy", "Hottest battery, °C", "Hottest motor, °C", "Overheated"),
        (
            (
                name,
                celsius(each.max_battery_c),
                celsius(each.max_motor_c),
                f"{each.runs_overheated} of {runs}",
            )
            for name, each in scores.items()
        ),
    )


def comparison(scenario: Scenario, compared: Comparison) -> Iterator[Block]:
    scores, runs = compared.policies, len(compared.runs)
    yield from heading(scenario)
    if compared.is_drawn:
        cautions = f"{fmean(each.cautions for each in compared.runs):.2g} cautions a run"
        yield f"{count(runs, 'drawn run')} from seed {compared.runs[0].seed}, with {cautions}"
    else:
        yield "One race with the likeliest outcomes"

    def spread(values: Spread, form: str) -> str:
        return f" ({values.p5:{form}} to {values.p95:{form}})" if runs > 1 else ""

    def interval(gap: Gap) -> str:
        return "{:+.1f} to {:+.1f}".format(*gap.ci95_s) if runs > 1 else "needs 2 runs"

    def finish(score: Score) -> str:
        if score.finish_s is None or score.finish_spread is None:
            return ""
        early, late = map(format_clock, (score.finish_spread.p5, score.finish_spread.p95))
        return _to_tenths(score.finish_s) + (f" ({early} to {late})" if runs > 1 else "")

    middle, all_ = " (5 to 95 %)" if runs > 1 else "", scores.values()
    columns = {"Policy": list(scores)}
    if scenario.setup.rules.laps:
        columns[f"Finish time{middle}"] = [finish(each) for each in all_]
        if any(each.laps != scenario.setup.rules.laps for each in all_):
            columns["Laps"] = [f"{each.laps:.2f}" for each in all_]
    else:
        columns[f"Laps{middle}"] = [f"{each.laps:.3f}{spread(each.laps_spread, '.2f')}" for each in all_]
    columns[f"Position{middle}"] = [
        f"{each.position:.3g}{spread(each.position_spread, '.0f')}" for each in all_
    ]
    if any(each.class_position != each.position for each in all_):
        columns["In class"] = [f"{each.class_position:.3g}" for each in all_]
    columns["Finished"] = [f"{each.finished} of {runs}" for each in all_]
    columns["Broke a rule"] = [str(each.runs_with_breach) for each in all_]
    yield table(tuple(columns), zip(*columns.values(), strict=True))
    if any(scenario.thermal):
        yield _heat(scores, runs)
    spreadsheet_first = sorted(scores, key=lambda name: POLICIES.get(name) is not even_split)
    gaps = [(name, other, scores[name].over[other]) for other, name in combinations(spreadsheet_first, 2)]
    if gaps:
        yield table(
            ("Policy", "Over", "Gain, s", "95 % interval, s", "Runs ahead", "Behind"),
            ((*names, f"{gap.mean_s:+.1f}", interval(gap), gap.ahead, gap.behind) for *names, gap in gaps),
            text_columns=2,
        )
    if left := {name: each.left_to_win for name, each in scores.items() if each.left_to_win}:
        yield table(
            ("Policy", "Left to win (no traffic), s", "95 % interval, s"),
            ((name, f"{gap.mean_s:+.1f}", interval(gap)) for name, gap in left.items()),
        )
