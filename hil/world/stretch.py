"""Where our car meets the rivals."""

from typing import NamedTuple

from controller.model.driving import Run
from controller.model.track.grid import Road


class Stretch(NamedTuple):
    """The part of a mini-sector that lies outside the pit lane."""

    road: Road  # of the whole mini-sector
    local: slice  # the nodes of the stretch on that road
    start: int  # the same nodes on the lap
    end: int
    sector_start_s: float
    lap: int  # ours, from 1
    sector: int
    in_zone: bool = False  # it holds some of a slow zone, so nobody passes on it

    def entry_s(self, run: Run) -> float:
        return self.sector_start_s + run.elapsed_s.item(self.local.start)

    def exit_s(self, run: Run) -> float:
        return self.sector_start_s + run.elapsed_s.item(self.local.stop - 1)
