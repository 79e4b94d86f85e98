"""Our car carried forward lap by lap: under a caution until its expected end, and then under green."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.config.cautions import CLOSING_UP, Caution
from controller.config.rules import Finish
from controller.estimation.flags import Outlook
from controller.estimation.queue import USUAL_GAP
from controller.model.maps.reference import Profile
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.strategy.neutral import NeutralLaps
from controller.strategy.orders import Footing
from controller.strategy.plan import Rule, Stint

_WON_BACK = 0.5  # of a stop, by closing up to a queue that the feed does not show yet


@dataclass(frozen=True)
class Car:
    time_s: float
    energy_j: float
    speed_mps: float
    footing: Footing
    node: int = 0
    from_box: bool = False
    last_call: bool = False  # a pit lane that is closed now cannot be counted on for this lap
    to_queue_s: float = 0.0  # still to be gained by closing up, where the feed shows no queue
    laps: int = 0  # since the start of the lap that the projection began on
    distance: float = 0.0  # of those, the laps before the time limit
    stints: tuple[Stint, ...] = ()  # that have ended since
    stop_lap: int | None = None
    runs_dry: bool = False
    broken: frozenset[Rule] = frozenset()


@dataclass(frozen=True, eq=False)
class Projection:
    """Without an outlook the track is green."""

    setup: Setup
    neutral: NeutralLaps
    pace: float  # under green
    outlook: Outlook | None

    def is_neutral(self, time_s: float) -> bool:
        return self.outlook is not None and time_s < self.outlook.ends_s

    def lap(self, car: Car, to_box: bool) -> Car:
        """The car at the end of the lap that it is on."""
        setup, outlook, thirst, pack = self.setup, self.outlook, car.footing.learned.energy, self.setup.pack
        time_s, energy_j, speed_mps = car.time_s, car.energy_j, car.speed_mps
        least_j, entry_s, entry = energy_j, time_s, setup.grid.pit_entry_node
        for lap, nodes, slower in self._parts(car, LapKind.of(car.from_box, to_box)):
            energy_j -= self.changing_speed_j(speed_mps, lap.speed_mps.item(nodes.start))
            least_j = min(
                least_j, energy_j - thirst * float(lap.used_j[nodes].max() - lap.used_j[nodes.start])
            )
            if nodes.start <= entry < nodes.stop:
                entry_s = time_s + slower * lap.time_s(slice(nodes.start, entry + 1))
            energy_j = min(energy_j - thirst * lap.energy_j(nodes), pack.max_j)
            time_s, speed_mps = time_s + slower * lap.time_s(nodes), lap.speed_mps.item(nodes.stop - 1)
        if outlook and outlook.caution is Caution.RED and not to_box and self.is_neutral(time_s):
            energy_j -= self.changing_speed_j(speed_mps, CRAWL_MPS)  # and it stands switched off
            time_s, speed_mps = outlook.ends_s, CRAWL_MPS

        to_come = 1 - setup.grid.places.item(car.node)
        after_limit = min(max(time_s - setup.duration_s, 0.0) / (time_s - car.time_s), 1.0)
        cut_short = after_limit > 0 and setup.rules.finish is Finish.TIME_LIMIT
        gained_s = to_come * (outlook.lap_s - self._neutral_lap_s(outlook, car)) if outlook else 0.0
        # On this lap the guard can still slow the car; a later one must leave the whole reserve.
        bottom_j = pack.min_j + (pack.reserve_j + car.footing.reserve_j if car.laps else 0.0)
        broken = self._broken(car, entry_s if to_box else None, setup.duration_s if cut_short else time_s)
        return replace(
            car,
            time_s=time_s,
            energy_j=energy_j,
            speed_mps=speed_mps,
            node=0,
            from_box=False,
            last_call=False,
            to_queue_s=max(car.to_queue_s - gained_s, 0.0),
            laps=car.laps + 1,
            distance=car.distance + 1 - after_limit * to_come,
            runs_dry=car.runs_dry or (least_j < bottom_j and not cut_short),
            broken=car.broken.union(broken),
        )

    def charged(self, car: Car, time_s: float) -> Car:
        if not time_s:
            return car
        energy_j = self.setup.pack.after_charging_j(car.energy_j, car.footing.learned.charging * time_s)
        return replace(car, time_s=car.time_s + time_s, energy_j=energy_j)

    def leaving(self, car: Car, stood_s: float, stay_s: float) -> Car:
        """A car that has stood in its box for `stood_s`, as it leaves `stay_s` later."""
        out, outlook, to_queue_s = self.charged(car, stay_s), self.outlook, 0.0
        if outlook and outlook.to_queue_s is not None:
            # A stop drops the car back, but a long one may end anywhere in the queue's lap.
            to_queue_s = min(car.to_queue_s + _WON_BACK * (stood_s + stay_s), USUAL_GAP * outlook.lap_s)
        return replace(
            out,
            footing=replace(car.footing, stops_made=car.footing.stops_made + 1, stint_began_s=out.time_s),
            from_box=True,
            to_queue_s=to_queue_s,
            stints=(*car.stints, Stint(car.laps, stay_s, out.energy_j, car.energy_j)),
        )

    def pit_exit_loss_s(self, outlook: Outlook) -> float:
        out, base = (self.neutral.profile(kind, outlook.lap_s) for kind in (LapKind.OUT, LapKind.BASE))
        return out.elapsed_s.item(-1) - base.elapsed_s.item(-1)

    def changing_speed_j(self, from_mps: float, to_mps: float) -> float:
        vehicle = self.setup.vehicle
        gained_j = vehicle.kinetic_j(to_mps) - vehicle.kinetic_j(from_mps)
        if gained_j > 0:
            return gained_j / vehicle.efficiency
        return gained_j * vehicle.efficiency * min(vehicle.max_regen_w / vehicle.max_power_w, 1.0)

    def _parts(self, car: Car, kind: LapKind) -> Iterator[tuple[Profile, slice, float]]:
        """The rest of a lap under the caution and under green, each with its factor on time."""
        green, node = self.setup.maps.reference.profile(kind, self.pace), car.node
        end = len(green.elapsed_s) - 1
        if self.outlook and self.is_neutral(car.time_s):
            slow = self.neutral.profile(kind, self._neutral_lap_s(self.outlook, car))
            green_at_s = slow.elapsed_s[node] + self.outlook.ends_s - car.time_s
            node = min(int(np.searchsorted(slow.elapsed_s, green_at_s)), end)
            yield slow, slice(car.node, node + 1), 1.0
        if node < end:
            yield green, slice(node, end + 1), car.footing.learned.lap_time

    def _neutral_lap_s(self, outlook: Outlook, car: Car) -> float:
        """Behind a safety car, time that has been lost is won back by closing up to the queue."""
        if outlook.queue is None:
            return max(outlook.lap_s - car.to_queue_s, outlook.lap_s / CLOSING_UP)
        line_s = car.time_s - outlook.lap_s * self.setup.grid.places.item(car.node)
        if car.from_box and car.node <= self.setup.grid.pit_exit_node:
            line_s += self.pit_exit_loss_s(outlook)
        return outlook.queue.lap_from_s(line_s)

    def _broken(self, car: Car, pit_entry_s: float | None, end_s: float) -> Iterator[Rule]:
        rules, opens_s = self.setup.rules, car.footing.opens_s
        if pit_entry_s is not None:
            closed = opens_s is not None and (car.last_call or pit_entry_s <= opens_s)
            if closed or not rules.pit_open(pit_entry_s):
                yield Rule.PIT_LANE
        stint_s = end_s - car.footing.stint_began_s + (rules.margin_s if car.laps else 0.0)
        if stint_s > (rules.max_stint_time or math.inf):
            yield Rule.MAX_STINT_TIME
