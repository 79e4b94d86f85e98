"""The track map, where places changed hands, and the odds that each attempt had."""

from collections.abc import Iterator

from hil.report import colours
from hil.report.attempts import Attempt, attempts_of
from hil.report.blocks import Block, Chart, Omitted, Table
from hil.report.figures import axis, figure, literal, marks
from hil.report.mini_sectors import MiniSector, mini_sectors
from hil.report.story import Story
from hil.report.track_map import track_map
from hil.report.words import count, percent

_OUTCOMES = {
    True: ("Passed", colours.PASS, "triangle-up"),
    False: ("Held", colours.GREY, "x"),
    None: ("Ordered", colours.PASS, "triangle-up-open"),
}


def blocks(story: Story) -> Iterator[Block]:
    sectors, attempts = mini_sectors(story), attempts_of(story)
    caption = (
        "The colour gives the odds of a pass for a car that would only draw level by the end of the "
        "mini-sector. They rise steeply with the lead, so a quicker car can pass almost anywhere."
    )
    yield Chart("map", "Corners and mini-sectors", caption, track_map(story, sectors), half=bool(attempts))
    if attempts:
        yield _attempts(story, attempts)
    if story.rivals or attempts:
        yield _table(sectors)
    if story.result is None:
        yield Omitted("A log shows where a pass was ordered, but not whether it came off.")


def _attempts(story: Story, attempts: list[Attempt]) -> Chart:
    traces, hover = [], "%{customdata}<br>lead %{x:.2f} s, odds %{y:.0f} %"
    for won, (name, colour, symbol) in _OUTCOMES.items():
        if found := [each for each in attempts if each.won is won]:
            labels = [literal(f"lap {a.lap}, mini-sector {a.sector + 1}, car {a.rival}") for a in found]
            points = [each.lead_s for each in found], [100 * each.odds for each in found]
            traces.append(marks(name, *points, hover, colour, symbol, 11, customdata=labels))
    caption = "The lead is how far ahead of the rival we would have ended the mini-sector with a clear road. "
    if story.likeliest:
        caption += "In this race every attempt with odds over one half worked; --seed draws the outcomes."
    elif story.result:
        expected, worked = sum(each.odds for each in attempts), sum(bool(each.won) for each in attempts)
        caption += (
            f"Of {count(len(attempts), 'attempt')}, {worked} worked; the odds add up to {expected:.1f}."
        )
    else:
        caption += "Both are as the controller expected them."
    made = figure(traces, axis("Lead (s)"), axis("Odds (%)", range=[0, 104]), 480)
    return Chart("attempts", "The odds that each attempt had", caption, made, half=True)


def _table(sectors: list[MiniSector]) -> Table:
    headers = (
        *("Mini-sector", "Corners", "Ends at (m)", "Odds from level"),
        *("Attempts", "Their mean odds", "We passed", "Passed us"),
    )
    rows = [
        (
            *(each.mini_sector, each.corners, f"{each.end_m:,.0f}", percent(each.odds), each.attempts),
            "" if each.attempt_odds is None else percent(each.attempt_odds),
            *("" if passes is None else passes for passes in (each.passes, each.passed_by)),
        )
        for each in sectors
    ]
    caption = "Passes on track, lapping included. A crawling car is passed without an attempt."
    return Table("Mini-sectors", headers, rows, 2, caption=caption).without_empty_columns()
