"""Solve time against each mini-sector's budget."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from controller.model.decision import Interaction, Source
from controller.model.track.grid import LapKind
from controller.strategy.plan import PlanStatus
from hil.report import colours, figures
from hil.report.blocks import Block, Chart, Omitted, Text
from hil.report.figures import axis, figure, marks
from hil.report.planned_lap import typical_pace
from hil.report.story import Drive, Story
from hil.report.words import count, percent

_MOST_IN_A_COLUMN = 50
_LEAST_MS = 0.01  # a logarithmic axis has no zero
_GOLDEN = 0.618034  # steps of this spread the marks evenly across a column
_KINDS = {
    "Decision": (colours.OURS, "circle"),
    "Plan": (colours.PLAN, "diamond"),
    "Fallback": (colours.LIMIT, "x"),
}


def blocks(story: Story) -> Iterator[Block]:
    ours = story.ours
    if ours is None or not (ours.decisions or ours.plans):
        yield Omitted("Nothing was solved, so there are no solve times.")
        return
    yield Text(" ".join(_summary(story, ours)))
    caption = (
        "The budget is the time that the car takes over the mini-sector, at its shortest here. "
        "A plan is made once a lap, for the first. The scale is logarithmic."
    )
    yield Chart("solve-time", "Solve time and budget", caption, _figure(story, ours))


def _summary(story: Story, ours: Drive) -> Iterator[str]:
    timed = [each for each in ours.decisions if each["budget_ms"] > 0]
    if shares := [each["solve_ms"] * story.speed / each["budget_ms"] for each in timed]:
        yield (
            f"A decision took {percent(float(np.mean(shares)), 2)} of its budget on average and "
            f"{percent(max(shares), 2)} at worst; {sum(each > 1 for each in shares)} went over."
        )
    if ours.plans:
        slowest_ms = max(each.solve_ms for each in ours.plans.values())
        yield f"The slowest of {count(len(ours.plans), 'plan')} took {slowest_ms:.1f} ms."
    if any(each["source"] == Source.TABLES for each in ours.decisions):
        yield "These decisions came from tables, which are quicker than the solver in the car."
    if story.speed != 1:
        yield f"The race ran at {story.speed:g} times real time, and the budgets are shortened to match."
    yield "The times are those of the computer that ran this race."


def _figure(story: Story, ours: Drive) -> figures.Json:
    setup = story.setup
    lap, pit = setup.maps.reference.profile(LapKind.BASE, typical_pace(setup, ours)), setup.grid.sectors + 1
    budgets_ms = {k + 1: 1e3 * lap.time_s(setup.grid.nodes(k)) for k in range(setup.grid.sectors)}
    solves: dict[tuple[str, int], list[tuple[float, int]]] = defaultdict(list)
    for each in ours.decisions:
        column = pit if each["interaction"] == Interaction.PIT_EXIT else each["mini_sector"]
        kind = "Fallback" if each["source"] == Source.FALLBACK else "Decision"
        solves[kind, column].append((each["solve_ms"], each["lap"]))
        if each["budget_ms"] > 0:
            budgets_ms[column] = min(budgets_ms.get(column, np.inf), each["budget_ms"])
    for number, plan in ours.plans.items():
        kind = "Fallback" if plan.status is PlanStatus.FALLBACK else "Plan"
        solves[kind, 1].append((plan.solve_ms, number))

    limits_ms = np.array(list(budgets_ms.values())) / story.speed
    traces = [marks("Budget", list(budgets_ms), limits_ms, "%{y:,.0f} ms", colours.LIMIT, "line-ew", 20)]
    traces[0]["marker"]["line"]["width"] = 3
    for kind, style in _KINDS.items():
        points = [
            (column + 0.5 * (index * _GOLDEN % 1 - 0.5), max(solve_ms, _LEAST_MS), number)
            for (its_kind, column), found in solves.items()
            if its_kind == kind
            for index, (solve_ms, number) in enumerate(_spread(found), start=1)
        ]
        if points:
            x, y, laps = zip(*points, strict=True)
            traces.append(marks(kind, x, y, "lap %{customdata}<br>%{y:.2f} ms", *style, 7, customdata=laps))
    columns = sorted({*budgets_ms, *(column for _, column in solves)})
    names = ["Pit" if each == pit else str(each) for each in columns]
    x_axis = axis("Mini-sector", tickvals=columns, ticktext=names, showgrid=False, zeroline=False)
    return figure(traces, x_axis, axis("Time (ms)", type="log", dtick=1, tickformat=",~g"), 340)


def _spread(solves: list[tuple[float, int]]) -> list[tuple[float, int]]:
    """Even steps through their ranks, from the quickest to the slowest."""
    ranked = sorted(solves)
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_IN_A_COLUMN)).round().astype(int)
    return [ranked[rank] for rank in ranks]
