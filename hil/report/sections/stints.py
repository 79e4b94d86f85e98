"""The stint plan, and the battery against the plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.arrays import Floats
from controller.model.ledger import Work
from controller.model.setup import Setup
from controller.strategy.plan import Plan
from hil.report import colours, figures
from hil.report.blocks import Block, Chart, Omitted
from hil.report.figures import Json, axis, figure, level, line, literal
from hil.report.sections import crew, learning
from hil.report.stint_words import driver_name, driver_on, jobs, work_of
from hil.report.story import MOST_STINTS_IN_VIEW, Drive, Story
from hil.report.words import count, percent

_MARGIN = {"l": 76, "r": 12, "t": 8, "b": 44}


@dataclass(frozen=True)
class _Stint:
    start_laps: float
    end_laps: float
    driver: str
    stop: str  # after it, in words


def blocks(story: Story) -> Iterator[Block]:
    ours = story.ours
    if ours is None:
        yield Omitted("The logs do not hold both the car's place and its charge, so there are no stints.")
        return
    caption = "Each bar is a stint, and each gap a stop. " if ours.stops else ""
    caption += "The controller plans again on every lap."
    yield Chart("stint-plan", "Stint plan", caption, _stint_plan(story, ours))
    caption = "A plan is drawn straight through each stint. The ripple is driving and regeneration."
    caption += " Drag the strip below the chart to move through the race." if ours.is_long else ""
    caption += "" if ours.result else " The charge is the supervisor's estimate."
    yield Chart("battery", "Battery against the plan", caption, _battery(story, ours))
    yield from crew.blocks(story, ours)
    yield from learning.blocks(story, ours)


def _planned(setup: Setup, lap: int, plan: Plan) -> list[_Stint]:
    ends = np.cumsum([lap - 1, *(each.laps for each in plan.stints)]).tolist()
    after = [*(_stop_words(each.standing_s or each.charge_s, each.work) for each in plan.stints[:-1]), ""]
    return [
        _Stint(*span, driver_name(setup, each.driver), stop)
        for span, each, stop in zip(pairwise(ends), plan.stints, after, strict=True)
    ]


def _raced(setup: Setup, drive: Drive) -> list[_Stint]:
    ends = [int(drive.laps[0]), *(each.lap for each in drive.stops), float(drive.laps[-1])]
    after = [*(_stop_words(each.standing_s or each.charge_s, work_of(each)) for each in drive.stops), ""]
    return [
        _Stint(start, end, driver_on(setup, drive, int(start) + 1), stop)
        for (start, end), stop in zip(pairwise(ends), after, strict=True)
    ]


def _stop_words(standing_s: float, work: Work) -> str:
    return f"stop {standing_s:.0f} s" + (f": {jobs(work)}" if jobs(work) else "")


def _stint_plan(story: Story, ours: Drive) -> Json:
    rows = [("First plan", colours.PLAN, _planned(story.setup, *ours.first_plan))] if ours.first_plan else []
    rows.append(("Raced", colours.OURS, _raced(story.setup, ours)))
    if story.baseline and story.baseline is not ours and story.rivals:
        rows.append(("Baseline", colours.BASELINE, _raced(story.setup, story.baseline)))
    traces = [_bars(*row) for row in rows]
    y = axis("", type="category", autorange="reversed", showgrid=False, fixedrange=True, ticksuffix=" ")
    made = figure(
        traces,
        _distance_axis(story, ours),
        y,
        70 + 52 * len(rows),
        barmode="overlay",
        bargap=0.2,
        showlegend=False,
    )
    made["layout"] |= {"margin": _MARGIN, "uniformtext": {"mode": "hide", "minsize": 9}}
    return made


def _distance_axis(story: Story, ours: Drive) -> Json:
    """The same for both charts, so that a stop lies above its charge."""
    ends = [each.laps[-1] for each in (ours, story.baseline) if each]
    ends += [_planned(story.setup, *ours.first_plan)[-1].end_laps] if ours.first_plan else []
    return axis("Distance (laps)", range=[np.floor(ours.laps[0]), 1.005 * max(ends)], zeroline=False)


def _bars(name: str, colour: str, stints: list[_Stint]) -> Json:
    lengths = [round(each.end_laps - each.start_laps, 2) for each in stints]
    labels = [
        ", ".join(filter(None, (count(laps, "lap"), literal(each.driver))))
        + (each.stop and f"<br>{each.stop}")
        for each, laps in zip(stints, lengths, strict=True)
    ]
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": [name] * len(stints),
        "x": lengths,
        "base": [round(each.start_laps, 2) for each in stints],
        "marker": {"color": colour, "line": {"color": "white", "width": 4 if len(stints) < 20 else 1}},
        "text": labels,
        "textposition": "inside" if len(stints) <= MOST_STINTS_IN_VIEW else "none",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": "white"},
        "customdata": list(range(1, len(stints) + 1)),
        "hovertemplate": "<b>%{y}, stint %{customdata}</b><br>from lap %{base}<br>%{text}<extra></extra>",
    }


def _battery(story: Story, ours: Drive) -> Json:
    pack, hover = story.setup.pack, "%{x:.2f} laps<br>%{y:.1f} %"
    traces = [line("Raced", ours.laps, 100 * ours.soc, hover, most=3 * figures.MOST_POINTS)]
    if ours.first_plan:
        lap, plan = ours.first_plan
        laps, percents = _planned_charge(
            story.setup, lap, plan, float(np.interp(lap - 1, ours.laps, ours.soc))
        )
        traces.append(line("First plan", laps, percents, hover, colours.PLAN, "dash", 1.2))
    again = line("Plan on leaving the box", [], [], hover, colours.PLAN, "dot")
    for stop in (each for each in ours.stops if each.lap + 1 in ours.plans):
        laps, percents = _planned_charge(story.setup, stop.lap + 1, ours.plans[stop.lap + 1], stop.soc_out)
        again["x"] += [*figures.rounded(laps[:2]), None]
        again["y"] += [*figures.rounded(percents[:2]), None]
    traces += [again] if again["x"] else []

    floor = pack.min_j / pack.capacity_j
    shapes = [
        level(100 * floor, f"Empty at {percent(floor)}"),
        *figures.disruption_bands(story, ours.laps_at),
    ]
    x, y = _distance_axis(story, ours), axis("State of charge (%)", range=[0, 102], zeroline=False)
    if ours.is_long:
        x["rangeslider"] = {"range": x["range"], "thickness": 0.08}
        x["range"] = [x["range"][0], ours.stops[MOST_STINTS_IN_VIEW - 1].lap + 1]
    return figure(traces, x, y, 400 if ours.is_long else 340, shapes=shapes, margin=_MARGIN | {"t": 28})


def _planned_charge(setup: Setup, lap: int, plan: Plan, start_soc: float) -> tuple[Floats, Floats]:
    """Laps and per cent, at both ends of each stint."""
    points = [(lap - 1.0, start_soc * setup.pack.capacity_j)]
    for stint, drawn in zip(plan.stints, _planned(setup, lap, plan), strict=True):
        points += [(drawn.end_laps, stint.end_j), (drawn.end_laps, stint.leave_j)]
    laps, energy_j = np.array(points[:-1]).T
    return laps, 100 * energy_j / setup.pack.capacity_j
