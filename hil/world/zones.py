"""Our car in the slow zones. A zone holds for each mini-sector that starts while it is out."""

from controller.arrays import Floats
from controller.model.driving import Run
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from hil.world.events import Events, inside, limited
from hil.world.result import ZoneRun


class Zones:
    def __init__(self, setup: Setup, events: Events) -> None:
        self._grid, self._events = setup.grid, events
        self._places_m = setup.grid.places * setup.circuit.length_m
        self.runs: list[ZoneRun] = []

    def meet(self, time_s: float, nodes: slice) -> bool:
        return any(inside(each.zone, self._places_m[nodes]).any() for each in self._events.zones(time_s))

    def limited(self, time_s: float, sector: int, speeds_mps: Floats) -> Floats:
        return limited(speeds_mps, self._places_m[self._grid.nodes(sector)], self._events.zones(time_s))

    def note(self, time_s: float, lap: int, sector: int, kind: LapKind, run: Run) -> None:
        """The speed at the first node belongs to the mini-sector before."""
        for spell in self._events.zones(time_s):
            first, on_track = self._grid.nodes(sector).start, self._grid.on_track(sector, kind)
            speeds_mps = run.speed_mps[max(on_track.start + 1 - first, 0) : max(on_track.stop - first, 0)]
            within = inside(spell.zone, self._places_m[on_track.start + 1 :][: len(speeds_mps)])
            if within.any():
                self.runs.append(ZoneRun(time_s, lap, spell, float(speeds_mps[within].max())))
