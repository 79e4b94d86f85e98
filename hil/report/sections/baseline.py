"""The time and charge gap to the baseline, and the delay that traffic caused."""

from collections.abc import Iterator

import numpy as np

from controller.model.decision import Action
from controller.tactics.policy import BASELINE
from controller.units import J_PER_KWH
from hil.report import colours, figures
from hil.report.blocks import Block, Chart, Omitted
from hil.report.figures import Clock, Json, axis, figure, line, literal, marks
from hil.report.story import Drive, Story
from hil.report.words import spoken

_ACTION_MARKS = {
    Action.OVERTAKE: (colours.PASS, "triangle-up"),
    Action.STAY_BEHIND: (colours.GREY, "circle"),
    Action.BLOCK: (colours.SLATE, "square"),
    Action.LET_THROUGH: (colours.GREY, "triangle-down"),
    Action.BOX: (colours.STOP, "star"),
    Action.SHORT_STOP: (colours.STOP, "diamond"),
    Action.OUT_LAP_OVERTAKE: (colours.PASS, "cross"),
}
_MOST_MARKS = 60  # of one action, in the part of the chart that is in view


def blocks(story: Story) -> Iterator[Block]:
    ours, baseline = story.ours, story.baseline
    if ours is None or ours.result is None:
        yield Omitted(
            "A log holds one race as it was driven. It cannot say how another policy would have fared, "
            "or how much time a clear road would have saved."
        )
        return
    if baseline is None or baseline is ours:
        yield Omitted(f"This race was run with {BASELINE}, the baseline itself, so there is no gap to chart.")
        baseline = None
    elif not story.rivals:
        yield Omitted("With no rivals every policy drives the same race, and traffic costs nothing.")
    else:
        yield from _gaps(story, ours, baseline)
    if story.rivals:
        yield _delay(story, [each for each in (baseline, ours) if each])


def _gaps(story: Story, ours: Drive, baseline: Drive) -> Iterator[Chart]:
    pack, laps = story.setup.pack, np.unique(ours.laps[ours.laps <= baseline.laps[-1]])
    ahead_s = baseline.reaching(laps, baseline.time_s) - ours.reaching(laps, ours.time_s)
    our_j, their_j = (each.reaching(laps, each.soc) * pack.capacity_j for each in (ours, baseline))
    x, bands = axis("Distance (laps)"), figures.disruption_bands(story, ours.laps_at)

    width = 0.6 if ours.is_long else 2
    hover = "%{x:.2f} laps<br>%{y:.2f} s ahead"
    traces = [line("On the road", laps, ahead_s, hover, width=width)]
    caption = "How much sooner we reached each point; above zero is ahead."
    if story.setup.rules.plugs_in:
        charge_s = pack.time_to_full_s(their_j) - pack.time_to_full_s(our_j)
        traces.append(line("With the charge gap", laps, ahead_s + charge_s, hover, colours.OURS, "dot", 1.5))
        caption += (
            " The dotted line adds the charge gap as time on the charger, which takes out most of the swing "
            "when the two stop on different laps."
        )
    if ours.result and baseline.result and ours.result.finished and baseline.result.finished:
        where, gain_s = [min(ours.result.laps, baseline.result.laps)], [story.gain_s or 0.0]
        if not story.setup.rules.laps:
            traces.append(marks("At the time limit", where, gain_s, hover, colours.OURS, "diamond-open", 11))
    if gap := story.flag_gap:
        traces.append(marks("At the flag", [gap.lap], [gap.time_s], hover, colours.OURS, "diamond", 11))
    made = figure(traces, x, axis("Ahead of the baseline (s)"), shapes=bands)
    yield Chart("time-gap", "Time gap", caption, made, half=True)

    hover = "%{x:.2f} laps<br>%{y:.3f} kWh"
    gap_kwh = (our_j - their_j) / J_PER_KWH
    traces = [line("In the battery", laps, gap_kwh, hover, width=width)]
    made = figure(traces, x, axis("More than the baseline (kWh)"), shapes=bands)
    yield Chart("charge-gap", "Charge gap", "How much more our battery held at each point.", made, half=True)


def _delay(story: Story, drives: list[Drive]) -> Chart:
    clock, lines, actions = Clock.of(story), [], list[Json]()
    hover = f"{clock.hover}<br>%{{y:.1f}} s lost"
    for drive in drives:
        style = figures.policy_style(story, drive.policy)
        points = clock(drive.time_s), drive.held_s
        lines.append(line(drive.policy, *points, hover, style.colour, style.dash, 1.5, legendrank=1))
        actions += _actions(drive, clock, hover, hollow=drive is not story.ours)
    caption = (
        "Time lost behind other cars or off the racing line. Energy saved while following wins some of it "
        "back, so the gain is not the difference in delay. Each mark is a decision"
    )
    caption += "; the hollow ones are the baseline's." if len(drives) > 1 else "."
    if any(len(each["x"]) > _MOST_MARKS for each in actions):
        caption += " Where they would crowd, zoom in to see them all."
    x = clock.axis | {"range": [0, float(clock(1.01 * max(each.time_s[-1] for each in drives)))]}
    y, bands = axis("Delay so far (s)", rangemode="tozero"), figures.disruption_bands(story, clock)
    made = figure([*lines, *_keyed_once(actions)], x, y, 400, shapes=bands)
    return Chart("delay", "Cumulative delay", caption, made)


def _actions(drive: Drive, clock: Clock, hover: str, hollow: bool) -> Iterator[Json]:
    for action, (colour, symbol) in _ACTION_MARKS.items():
        if not (taken := [each for each in drive.decisions if each["action"] == action]):
            continue
        times_s = [each["time_s"] for each in taken]
        labels = [
            literal("lap {lap}, mini-sector {mini_sector}, car {rival}".format(**each)) for each in taken
        ]
        made = marks(
            spoken(action).capitalize(),
            clock(times_s),
            np.interp(times_s, drive.time_s, drive.held_s),
            f"%{{customdata}}<br>{hover}",
            colour,
            f"{symbol}-open" if hollow else symbol,
            8 if symbol == "circle" else 10,
            customdata=labels,
            legendgroup=action,
        )
        made["marker"]["maxdisplayed"] = _MOST_MARKS
        yield made


def _keyed_once(traces: list[Json]) -> list[Json]:
    last = {each["legendgroup"]: each for each in traces}
    return [{**each, "showlegend": last[each["legendgroup"]] is each} for each in traces]
