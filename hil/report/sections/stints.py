"""The stint plan, and the battery against the plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.arrays import Floats
from controller.model.vehicle.battery import Pack
from controller.strategy.plan import Plan
from controller.units import J_PER_KWH, format_clock
from hil.report import colours, figures
from hil.report.blocks import Block, Chart, Omitted, Table
from hil.report.figures import Json, axis, figure, level, line
from hil.report.sections import learning
from hil.report.story import MOST_STINTS_IN_VIEW, Drive, Story
from hil.report.words import count, percent

_MARGIN = {"l": 76, "r": 12, "t": 8, "b": 44}


@dataclass(frozen=True)
class _Stint:
    start_laps: float
    end_laps: float
    charge_s: float | None  # in the stop after it


def blocks(story: Story) -> Iterator[Block]:
    ours = story.ours
    if ours is None:
        yield Omitted("The logs do not hold both the car's place and its charge, so there are no stints.")
        return
    caption = "Each bar is a stint, and each gap a stop. The controller plans again on every lap."
    yield Chart("stint-plan", "Stint plan", caption, _stint_plan(story, ours))
    caption = "A plan is drawn straight through each stint. The ripple is driving and regeneration."
    caption += " Drag the strip below the chart to move through the race." if ours.is_long else ""
    caption += "" if ours.result else " The charge is the supervisor's estimate."
    yield Chart("battery", "Battery against the plan", caption, _battery(story, ours))
    if ours.stops:
        yield _stops(story, ours)
    yield from learning.blocks(story, ours)


def _planned(lap: int, plan: Plan) -> list[_Stint]:
    ends = np.cumsum([lap - 1, *(each.laps for each in plan.stints)]).tolist()
    charges_s = [*(each.charge_s for each in plan.stints[:-1]), None]
    return [_Stint(*each, charge_s) for each, charge_s in zip(pairwise(ends), charges_s, strict=True)]


def _raced(drive: Drive) -> list[_Stint]:
    ends = [int(drive.laps[0]), *(each.lap for each in drive.stops), float(drive.laps[-1])]
    charges_s = [*(each.charge_s for each in drive.stops), None]
    return [_Stint(*each, charge_s) for each, charge_s in zip(pairwise(ends), charges_s, strict=True)]


def _stint_plan(story: Story, ours: Drive) -> Json:
    rows = [("First plan", colours.PLAN, _planned(*ours.first_plan))] if ours.first_plan else []
    rows.append(("Raced", colours.OURS, _raced(ours)))
    if story.baseline and story.baseline is not ours and story.rivals:
        rows.append(("Baseline", colours.BASELINE, _raced(story.baseline)))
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
    ends += [_planned(*ours.first_plan)[-1].end_laps] if ours.first_plan else []
    return axis("Distance (laps)", range=[np.floor(ours.laps[0]), 1.005 * max(ends)], zeroline=False)


def _bars(name: str, colour: str, stints: list[_Stint]) -> Json:
    lengths = [round(each.end_laps - each.start_laps, 2) for each in stints]
    labels = [
        count(laps, "lap") + ("" if each.charge_s is None else f"<br>charge {each.charge_s:.0f} s")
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
        laps, percents = _planned_charge(pack, lap, plan, float(np.interp(lap - 1, ours.laps, ours.soc)))
        traces.append(line("First plan", laps, percents, hover, colours.PLAN, "dash", 1.2))
    again = line("Plan on leaving the box", [], [], hover, colours.PLAN, "dot")
    for stop in (each for each in ours.stops if each.lap + 1 in ours.plans):
        laps, percents = _planned_charge(pack, stop.lap + 1, ours.plans[stop.lap + 1], stop.soc_out)
        again["x"] += [*figures.rounded(laps[:2]), None]
        again["y"] += [*figures.rounded(percents[:2]), None]
    traces += [again] if again["x"] else []

    floor = pack.min_j / pack.capacity_j
    shapes = [level(100 * floor, f"Empty at {percent(floor)}"), *figures.caution_bands(story, ours.laps_at)]
    x, y = _distance_axis(story, ours), axis("State of charge (%)", range=[0, 102], zeroline=False)
    if ours.is_long:
        x["rangeslider"] = {"range": x["range"], "thickness": 0.08}
        x["range"] = [x["range"][0], ours.stops[MOST_STINTS_IN_VIEW - 1].lap + 1]
    return figure(traces, x, y, 400 if ours.is_long else 340, shapes=shapes, margin=_MARGIN | {"t": 28})


def _planned_charge(pack: Pack, lap: int, plan: Plan, start_soc: float) -> tuple[Floats, Floats]:
    """Laps and per cent, at both ends of each stint."""
    points = [(lap - 1.0, start_soc * pack.capacity_j)]
    for stint, drawn in zip(plan.stints, _planned(lap, plan), strict=True):
        points += [(drawn.end_laps, stint.end_j), (drawn.end_laps, stint.leave_j)]
    laps, energy_j = np.array(points[:-1]).T
    return laps, 100 * energy_j / pack.capacity_j


def _stops(story: Story, ours: Drive) -> Table:
    capacity_kwh = story.setup.pack.capacity_j / J_PER_KWH
    rows = [
        (
            *(number, each.lap, format_clock(each.time_s), f"{each.charge_s:.0f}"),
            *(
                percent(each.soc_in),
                percent(each.soc_out),
                f"{(each.soc_out - each.soc_in) * capacity_kwh:.1f}",
            ),
        )
        for number, each in enumerate(ours.stops, start=1)
    ]
    headers = ("Stop", "After lap", "At", "Charging (s)", "From", "To", "Added (kWh)")
    return Table(
        "Stops",
        headers,
        rows,
        caption=""
        if ours.result
        else "Read from the log. Where the car did not obey its orders, a time may be 20 s out.",
    )
