"""The JSON and the text of `bench`."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

from boxlap.bench import LONG_HOURS, PEER_HOURS, Report
from boxlap.output.documents import Document
from boxlap.output.terminal import Block, table
from codegen.benchmark.budget import Budget, Usage
from codegen.benchmark.measure import OURS, Contest, Spread

_NAMES = {OURS: "Boxlap", "gurobi": "Gurobi", "scip": "SCIP", "ipopt": "IPOPT", "fatrop": "Fatrop"}
_TIMES = ("Median, ms", "99th, ms", "Worst, ms")


def document(report: Report) -> Document:
    """A ratio is of median times. Of the race lengths, the one that is worse for us counts."""
    on_track, ours = report.budget.on_track, report.our_formulation.values()
    return {
        "planner_vs_gurobi": _least(report.printed.values(), "gurobi"),
        "planner_vs_gurobi_same_formulation": _least(ours, "gurobi"),
        "planner_vs_scip_same_formulation": _least(ours, "scip"),
        "plan_24h_over_1h": report.long_race.speed_up("long"),
        "ocp_vs_ipopt": report.sectors.speed_up("ipopt"),
        "ocp_vs_fatrop": report.sectors.speed_up("fatrop"),
        "budget_mean": on_track.share.mean if on_track else None,
        "budget_worst": on_track.share.worst if on_track else None,
        "answers_agree": not list(_disagreements(report)),
        "contests": {title: _contest(each) for title, each, _ in _contests(report)},
        "plan_ms": {title: asdict(spread) for title, spread in _lengths(report.long_race)},
        "budget": asdict(report.budget),
    }


def text(report: Report) -> Iterator[Block]:
    yield "The same problems on one thread. A ratio is the peer's median time over Boxlap's."
    yield table(
        ("Problem", "Solver", "Solves", *_TIMES, "Ratio", "Largest difference"),
        (row for title, each, unit in _contests(report) for row in _rows(title, each, unit)),
        text_columns=2,
    )
    if ratio := report.long_race.speed_up("long"):
        rows = (
            (title, spread.count, *_times(spread), over)
            for (title, spread), over in zip(_lengths(report.long_race), ("", f"{ratio:.2f}"), strict=True)
        )
        yield table(("Plan, by race length", "Solves", *_TIMES, "Ratio"), rows)
    yield from _budget(report.budget)
    yield from dict.fromkeys(_notes(report))


def _contests(report: Report) -> Iterator[tuple[str, Contest, str]]:
    for hours, each in report.printed.items():
        yield f"{hours} h plan, Problem 1 as printed", each, "laps"
    for hours, each in report.our_formulation.items():
        yield f"{hours} h plan, Boxlap's formulation", each, "laps"
    yield "Mini-sector", report.sectors, "s"


def _least(contests: Iterable[Contest], peer: str) -> float | None:
    return min(filter(None, (each.speed_up(peer) for each in contests)), default=None)


def _contest(contest: Contest) -> Document:
    scores = {
        name: {**asdict(score), "ratio": contest.speed_up(name)} for name, score in contest.scores.items()
    }
    return {"solvers": scores | dict.fromkeys(contest.missing), "missing": contest.missing}


def _lengths(contest: Contest) -> list[tuple[str, Spread]]:
    names = {OURS: f"{PEER_HOURS[0]} h", "long": f"{LONG_HOURS} h"}
    return [(names[name], score.time_ms) for name, score in contest.scores.items()]


def _times(spread: Spread) -> list[str]:
    return [f"{each:,.2f}" for each in (spread.median, spread.p99, spread.worst)]


def _rows(title: str, contest: Contest, unit: str) -> Iterator[tuple[object, ...]]:
    for name, score in sorted(contest.scores.items(), key=lambda item: item[0] != OURS):
        against = () if name == OURS else (f"{contest.speed_up(name):.1f}", f"{score.difference:.1e} {unit}")
        yield (
            title if name == OURS else "",
            _NAMES[name],
            score.time_ms.count,
            *_times(score.time_ms),
            *against,
        )
    for name in contest.missing:
        yield "", _NAMES[name], "missing"


def _budget(budget: Budget) -> Iterator[Block]:
    usages: list[tuple[str, Usage | None]] = [
        *((f"Mini-sector {number}", each) for number, each in enumerate(budget.mini_sectors, start=1)),
        ("All mini-sectors", budget.on_track),
        ("Pit exits", budget.pit_exits),
    ]
    rows = [
        (
            *(title, each.share.count, *_times(each.time_ms)),
            *(f"{each.budget_ms.median / 1e3:.1f}", f"{each.share.mean:.3%}", f"{each.share.worst:.3%}"),
        )
        for title, each in usages
        if each
    ]
    if rows:
        yield table(("Whole decisions", "Count", *_TIMES, "Budget, s", "Mean share", "Worst share"), rows)


def _disagreements(report: Report) -> Iterator[str]:
    for title, contest, unit in _contests(report):
        for name, score in contest.scores.items():
            if not contest.agrees(name):
                yield f"{title}: {_NAMES[name]} and Boxlap differ by up to {score.difference:.1e} {unit}"


def _notes(report: Report) -> Iterator[str]:
    yield ""
    yield from _disagreements(report)
    for title, contest, _ in _contests(report):
        if not contest.scores:
            yield f"{title}: the race held no such problem"
        for name, score in contest.scores.items():
            if score.unsolved:
                yield f"{title}: {_NAMES[name]} gave up on {score.unsolved} of {score.time_ms.count}"
        for name, reason in contest.missing.items():
            yield f"{_NAMES[name]} is missing: {reason}"
