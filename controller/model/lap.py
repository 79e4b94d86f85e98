"""A lap and a stop: how each carries the car's state forward, and which rules it breaks on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.config.cautions import CLOSING_UP, Caution
from controller.config.tuning import TUNING
from controller.model import rules, series
from controller.model.caution import CautionForecast
from controller.model.heat import NONE
from controller.model.ledger import NO_WORK, Arrival, Work
from controller.model.maps.reference import Profile
from controller.model.neutralised import NeutralisedLaps
from controller.model.rules import Rule
from controller.model.setup import Setup
from controller.model.state import PlanningContext
from controller.model.stop import apart_s, charge_left, charged, fitted_pack
from controller.model.track.grid import STAGES, LapKind
from controller.model.vehicle.parameters import CRAWL_MPS


class PredictedStop(NamedTuple):
    laps: int  # before it, since the prediction began
    charge_s: float
    arrive_j: float
    leave_j: float
    work: Work
    driver: int  # who brought the car in


@dataclass(frozen=True)
class CarState:
    time_s: float
    energy_j: float
    speed_mps: float
    context: PlanningContext
    node: int = 0  # of the lap
    from_box: bool = False
    to_queue_s: float = 0.0  # still to be gained by closing up, where the feed shows no queue
    # Since the start of the lap on which the prediction began:
    laps: int = 0
    distance: float = 0.0  # the laps before the time limit
    stop: PredictedStop | None = None
    runs_dry: bool = False
    broken: frozenset[Rule] = frozenset()


@dataclass(frozen=True, eq=False)
class LapPrediction:
    """The car runs under the caution until its expected end, if there is one, and then at `pace`."""

    setup: Setup
    neutralised: NeutralisedLaps
    pace: float
    forecast: CautionForecast | None

    def is_neutralised(self, time_s: float) -> bool:
        return self.forecast is not None and time_s < self.forecast.ends_s

    def lap(self, car: CarState, to_box: bool) -> CarState:
        """The car at the end of the lap that it is on."""
        setup, forecast, context, pack = self.setup, self.forecast, car.context, self.setup.pack
        drain, entry = context.parameters.drain, setup.grid.pit_entry_node
        time_s, energy_j, speed_mps = car.time_s, car.energy_j, car.speed_mps
        least_j, entry_s = energy_j, time_s
        for lap, nodes, slower in self._parts(car, LapKind.of(car.from_box, to_box)):
            energy_j -= self.speed_change_j(speed_mps, lap.speed_mps.item(nodes.start))
            deepest_j = float(lap.used_j[nodes].max() - lap.used_j[nodes.start])
            least_j = min(least_j, energy_j - drain * deepest_j)
            if nodes.start <= entry < nodes.stop:
                entry_s = time_s + slower * lap.time_s(slice(nodes.start, entry + 1))
            energy_j = min(energy_j - drain * lap.energy_j(nodes), pack.max_j)
            context = context.warmed(setup.thermal, lap.heat_j(nodes), slower * lap.time_s(nodes))
            time_s, speed_mps = time_s + slower * lap.time_s(nodes), lap.speed_mps.item(nodes.stop - 1)
        if forecast and forecast.caution is Caution.RED and not to_box and self.is_neutralised(time_s):
            energy_j -= self.speed_change_j(speed_mps, CRAWL_MPS)  # and it stands switched off
            context = context.warmed(setup.thermal, NONE, forecast.ends_s - time_s)
            time_s, speed_mps = forecast.ends_s, CRAWL_MPS

        to_come = 1 - setup.grid.places.item(car.node)
        after_limit = min(max(time_s - context.end.limit_s, 0.0) / (time_s - car.time_s), 1.0)
        cut_short = after_limit > 0 and not rules.takes_the_flag(setup.rules)
        gained_s = to_come * (forecast.lap_s - self._neutralised_lap_s(forecast, car)) if forecast else 0.0
        # On this lap the car can still be slowed. A later one must leave the whole reserve.
        bottom_j = pack.min_j + (pack.reserve_j + context.reserve_j if car.laps else 0.0)
        broken = self._broken(car, entry_s if to_box else None, context.end.limit_s if cut_short else time_s)
        if energy_j < context.least_j and not cut_short:
            broken.add(Rule.ENERGY_LIMIT)
        return replace(
            car,
            time_s=time_s,
            energy_j=energy_j,
            speed_mps=speed_mps,
            context=context,
            node=0,
            from_box=False,
            to_queue_s=max(car.to_queue_s - gained_s, 0.0),
            laps=car.laps + 1,
            distance=car.distance + 1 - after_limit * to_come,
            runs_dry=car.runs_dry or (least_j < bottom_j and not cut_short),
            broken=car.broken.union(broken),
        )

    def arrive(self, car: CarState, laps_done: int) -> CarState:
        """A car at the end of its in-lap, once it has served any penalty and is plugged in."""
        context = car.context
        battery_c = context.temperature_c.battery if context.temperature_c else None
        in_box = series.arrived(context, Arrival(car.time_s, car.energy_j, laps_done, battery_c))
        time_s = car.time_s + context.penalty_s + self.setup.pack.connect_s
        return replace(car, time_s=time_s, speed_mps=CRAWL_MPS, context=in_box)

    def stand(self, car: CarState, time_s: float) -> CarState:
        context = car.context.warmed(self.setup.thermal, NONE, time_s)
        return replace(car, time_s=car.time_s + time_s, context=context)

    def charge(self, car: CarState, stood_s: float, time_s: float, most_w: float | None = None) -> CarState:
        """A car that has stood in its box for `stood_s`, after `time_s` more: charging, as far as it may."""
        if not time_s:
            return car
        out_s = min(max((car.context.orders.charger_out_until_s or 0.0) - car.time_s, 0.0), time_s)
        car = self.stand(car, out_s) if out_s else car
        left_j, left_s = charge_left(self.setup, car.context, car.energy_j, stood_s)
        charge_s = min(time_s - out_s, left_s)
        energy_j, context = charged(self.setup, car.context, car.energy_j, charge_s, most_w)
        energy_j = min(energy_j, car.energy_j + left_j) if charge_s else car.energy_j
        car = replace(car, time_s=car.time_s + charge_s, energy_j=energy_j, context=context)
        return self.stand(car, time_s - out_s - charge_s) if out_s + charge_s < time_s else car

    def time_to_full_s(self, car: CarState, stood_s: float) -> float:
        """Or until it may charge no more."""
        left_j, left_s = charge_left(self.setup, car.context, car.energy_j, stood_s)
        now_s, then_s = self.setup.pack.time_to_full_s([car.energy_j, car.energy_j + left_j]).tolist()
        return float(min((now_s - then_s) / car.context.parameters.charging, left_s))

    def stop(self, car: CarState, stood_s: float, stay_s: float, work: Work = NO_WORK) -> CarState:
        """A car that has stood for `stood_s`, as it leaves after `stay_s` more and any later work."""
        leaving, forecast, to_queue_s = self.charge(car, stood_s, stay_s), self.forecast, 0.0
        if after_s := apart_s(self.setup, work, stood_s):
            leaving = self.stand(leaving, after_s)
        if forecast and forecast.to_queue_s is not None:
            # A stop drops the car back, but a long one may end anywhere in the queue's lap.
            to_queue_s = min(car.to_queue_s + (stood_s + stay_s) / 2, TUNING.queue_distance * forecast.lap_s)
        context, energy_j, ledger = leaving.context, leaving.energy_j, car.context.ledger
        fitted = fitted_pack(self.setup, ledger, leaving.time_s) if work.swap else None
        if fitted:
            energy_j = fitted.energy_j
            if context.temperature_c and fitted.battery_c is not None:
                context = replace(
                    context, temperature_c=context.temperature_c._replace(battery=fitted.battery_c)
                )
        lap = ledger.arrival.laps + 1 if ledger.arrival else context.stint_lap
        context = replace(
            context, stops_made=context.stops_made + 1, stint_began_s=leaving.time_s, stint_lap=lap
        )
        after = replace(
            series.after_the_work(self.setup, ledger, work, leaving.time_s, fitted), stint_began_j=energy_j
        )
        return replace(
            leaving,
            energy_j=energy_j,
            context=series.counting(self.setup, context, after, lap),
            from_box=True,
            to_queue_s=to_queue_s,
            stop=PredictedStop(car.laps, stay_s, car.energy_j, energy_j, work, ledger.driver),
        )

    def finish(self, car: CarState) -> CarState:
        """A car whose race ends here, with the rules that this leaves unmet."""
        stated, context = self.setup.rules, car.context
        broken = car.broken | series.left_undone(self.setup, context, car.time_s)
        broken |= rules.overruns(stated, context, min(car.time_s, rules.flag_s(stated, context.end)))
        return replace(
            car, broken=broken | {Rule.MIN_STOPS} if rules.owes_a_stop(stated, context) else broken
        )

    def pit_exit_loss_s(self, forecast: CautionForecast) -> float:
        out, base = (self.neutralised.profile(kind, forecast.lap_s) for kind in (LapKind.OUT, LapKind.BASE))
        return out.elapsed_s.item(-1) - base.elapsed_s.item(-1)

    def speed_change_j(self, from_mps: float, to_mps: float) -> float:
        vehicle = self.setup.vehicle
        gained_j = vehicle.kinetic_j(to_mps) - vehicle.kinetic_j(from_mps)
        if gained_j > 0:
            return gained_j / vehicle.efficiency
        return gained_j * vehicle.efficiency * min(vehicle.max_regen_w / vehicle.max_power_w, 1.0)

    def _parts(self, car: CarState, kind: LapKind) -> Iterator[tuple[Profile, slice, float]]:
        """The rest of a lap under the caution and under green, each with its factor on time."""
        green, node = self.setup.maps.reference.profile(kind, self.pace), car.node
        end = len(green.elapsed_s) - 1
        if self.forecast and self.is_neutralised(car.time_s):
            slow = self.neutralised.profile(kind, self._neutralised_lap_s(self.forecast, car))
            green_at_s = slow.elapsed_s[node] + self.forecast.ends_s - car.time_s
            node = min(int(np.searchsorted(slow.elapsed_s, green_at_s)), end)
            yield slow, slice(car.node, node + 1), 1.0
        if node < end:
            yield green, slice(node, end + 1), car.context.parameters.lap_time

    def _neutralised_lap_s(self, forecast: CautionForecast, car: CarState) -> float:
        """Behind a safety car, time that has been lost is won back by closing up to the queue."""
        if forecast.queue is None:
            return max(forecast.lap_s - car.to_queue_s, forecast.lap_s / CLOSING_UP)
        line_s = car.time_s - forecast.lap_s * self.setup.grid.places.item(car.node)
        if car.from_box and car.node <= self.setup.grid.pit_exit_node:
            line_s += self.pit_exit_loss_s(forecast)
        return forecast.queue.lap_from_s(line_s)

    def _broken(self, car: CarState, pit_entry_s: float | None, end_s: float) -> set[Rule]:
        stated, context = self.setup.rules, car.context
        broken = rules.overruns(stated, context, end_s + (stated.margin_s if car.laps else 0.0))
        if pit_entry_s is not None:
            # A car that must commit to a lane which is closed now cannot count on its opening.
            commits_blind = context.lane_opens_s is not None and car.node >= self.setup.last_call * STAGES > 0
            if commits_blind or not rules.lane_is_open(stated, context, pit_entry_s):
                broken.add(Rule.PIT_LANE)
            if not rules.may_stop_again(stated, context):
                broken.add(Rule.MAX_STOPS)
        return broken
