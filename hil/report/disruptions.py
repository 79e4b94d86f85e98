"""The times in which the track was not dry and green."""

from typing import NamedTuple

from controller.config.cautions import Caution
from hil.report import colours
from hil.report.story import Story

_FLAGS = {
    Caution.YELLOW: ("FCY", colours.faint(colours.CAUTION, 0.25)),
    Caution.CODE_60: ("Code 60", colours.faint(colours.CAUTION, 0.35)),
    Caution.SAFETY_CAR: ("SC", colours.faint(colours.CAUTION, 0.45)),
    Caution.RED: ("Red", colours.faint(colours.LIMIT, 0.22)),
}
_SLOW_ZONE = "Slow zone", colours.faint(colours.CAUTION, 0.15)
_LOW_GRIP = "Low grip", colours.faint(colours.SLATE, 0.12)


class Disruption(NamedTuple):
    start_s: float
    end_s: float
    name: str
    shade: str

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.end_s


def disruptions(story: Story) -> list[Disruption]:
    found = [Disruption(each.start_s, each.end_s, *_FLAGS[each.caution]) for each in story.cautions]
    if story.result:
        events = story.result.events
        found += [Disruption(each.start_s, each.end_s, *_SLOW_ZONE) for each in events.slow_zones]
        found += [Disruption(each.start_s, each.end_s, *_LOW_GRIP) for each in events.grip]
    return found
