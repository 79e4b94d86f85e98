"""The track map: mini-sectors, overtaking odds, and where places changed hands."""

from collections.abc import Iterator

from hil.report.blocks import Block, Chart, Omitted, Table
from hil.report.mini_sectors import mini_sectors
from hil.report.story import Story
from hil.report.track_map import track_map
from hil.report.words import percent


def blocks(story: Story) -> Iterator[Block]:
    sectors = mini_sectors(story)
    caption = (
        "The odds are those of a pass when we would end the mini-sector level with the rival; they rise "
        "with our lead. Passes are counted by mini-sector; a mark is not the very spot."
    )
    yield Chart("map", "Overtaking odds, and where we passed", caption, track_map(story, sectors), half=True)
    headers = ("Mini-sector", "Ends at (m)", "Odds", "Attempts")
    rows = [(each.mini_sector, f"{each.end_m:,.0f}", percent(each.odds), each.attempts) for each in sectors]
    if story.result:
        passes = [(*row, each.passes, each.passed_by) for row, each in zip(rows, sectors, strict=True)]
        caption = "Passes on track, lapping included. A crawling car is passed without an attempt."
        yield Table("Mini-sectors", (*headers, "We passed", "Passed us"), passes, half=True, caption=caption)
    else:
        yield Table("Mini-sectors", headers, rows, half=True)
        yield Omitted("A log shows where a pass was ordered, but not whether it came off.")
