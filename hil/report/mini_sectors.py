"""Each mini-sector's odds, and what came of them."""

from dataclasses import dataclass
from statistics import fmean

from hil.report.attempts import attempts_of
from hil.report.corners import sector_names
from hil.report.story import Story
from hil.world.traffic import Cause

_NOT_RACING = (Cause.PIT, Cause.RETIRED, Cause.WAVED_BY)


@dataclass(frozen=True)
class MiniSector:
    mini_sector: int
    start_m: float
    end_m: float
    odds: float  # of a pass, level with the rival at its end
    attempts: int
    passes: int | None  # on track; None where only a log is known
    passed_by: int | None
    corners: str
    attempt_odds: float | None  # the mean over the attempts, each at the lead that it had

    def at(self, share: float) -> float:
        return self.start_m + share * (self.end_m - self.start_m)


def mini_sectors(story: Story) -> list[MiniSector]:
    circuit, attempts = story.setup.circuit, attempts_of(story)
    names = sector_names(circuit)
    odds = [[each.odds for each in attempts if each.sector == sector] for sector in range(circuit.sectors)]

    def passes(sector: int, by_us: bool) -> int | None:
        if story.result is None:
            return None
        return sum(
            (each.sector, each.by_us) == (sector, by_us) and each.cause not in _NOT_RACING
            for each in story.result.passes
        )

    return [
        MiniSector(
            mini_sector=sector + 1,
            start_m=start * circuit.length_m,
            end_m=end * circuit.length_m,
            odds=story.setup.odds.overtake(sector, 0.0),
            attempts=len(odds[sector]),
            passes=passes(sector, by_us=True),
            passed_by=passes(sector, by_us=False),
            corners=names[sector],
            attempt_odds=fmean(odds[sector]) if odds[sector] else None,
        )
        for sector, (start, end) in enumerate(zip(circuit.sector_starts, circuit.sector_ends, strict=True))
    ]
