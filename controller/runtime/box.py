"""The car in its box: whether it is there, and what its battery will hold a little later."""

import math
from dataclasses import replace

from controller.config.cautions import Caution
from controller.estimation.sensors.estimate import SensorEstimate
from controller.estimation.sensors.fusion import CHARGING_SHARE
from controller.model.heat import PerPart
from controller.model.ledger import NO_WORK, Ledger
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.state import PlanningContext, RaceEnd
from controller.model.stop import charged, fitted_pack
from controller.runtime.progress import Progress

NEAR_THE_BOX_M = 60.0
_NO_CURRENT_S = 15.0  # after which a stop that should have charged is taken to go on without


def has_work(setup: Setup) -> bool:
    """Whether a stop can be for something other than charging."""
    return bool(setup.drivers or setup.tyres) or not setup.rules.plugs_in


def has_series_rules(setup: Setup) -> bool:
    """Whether a stop can be more than a charge that the car ends by leaving."""
    rules = setup.rules
    return has_work(setup) or bool(rules.max_charge_kwh or rules.max_charge_time) or not rules.work_under_red


def unserved_s(now: SensorEstimate, progress: Progress) -> float:
    return max(now.notices.penalty_s - (progress.memory.history.ledger or Ledger()).served_s, 0.0)


class Box:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._length_m = setup, setup.circuit.length_m

    def has_begun(self, now: SensorEstimate, progress: Progress) -> bool:
        """A stop that shows no current: the car stands in the pit lane, and has served any penalty."""
        setup, since_s, target = self._setup, now.crew.standing_since_s, progress.memory.target
        laps = round(now.place.distance_m / self._length_m)
        if since_s is None or target is None or laps < 1 or progress.stop.lap == laps + 1:
            return False
        at_the_line = abs(now.place.distance_m - laps * self._length_m) < NEAR_THE_BOX_M
        if not (now.in_pit or (at_the_line and target.kind.to_box)):
            return False
        is_red = now.flags.caution is Caution.RED
        if is_red and not target.kind.to_box:  # the field may be waiting in the pit lane
            return False
        waiting_s = since_s + unserved_s(now, progress) + setup.pack.connect_s
        stint, charger_out_s = target.plan.stints[0], progress.memory.orders.charger_out_until_s
        charges = (
            setup.rules.plugs_in
            and not (target.kind.to_box and (stint.leave_j <= stint.end_j or stint.charge_w == 0))
            and not (is_red and not setup.rules.work_under_red)
            and waiting_s >= (charger_out_s or 0.0)
        )
        if charges and not (has_work(setup) or progress.orders.count):
            return False
        return (now.place.at_s or 0.0) >= waiting_s + charges * _NO_CURRENT_S

    def awaits_swap(self, now: SensorEstimate, progress: Progress) -> bool:
        stop, swapped_s = progress.stop, now.crew.swapped_at_s
        return stop.work.swap and (swapped_s is None or swapped_s < stop.arrived_s)

    def is_full(self, now: SensorEstimate, progress: Progress) -> bool:
        """A charger that was told to give next to nothing looks like one that has stopped by itself."""
        return now.full and not self._is_trickle(
            progress, now.temperature_c("battery"), progress.stop.power_w
        )

    def after_j(self, now: SensorEstimate, progress: Progress, time_s: float) -> float:
        """In the battery so much later, at the power that was asked for."""
        stop, energy_j = progress.stop, now.energy.energy_j or 0.0
        if stop.charge_ends_s is not None:
            time_s = min(time_s, stop.charge_ends_s - (now.place.at_s or 0.0))
        if not now.charging or time_s <= 0 or self.is_full(now, progress):
            return energy_j
        battery_c = self._battery_c(progress, now.temperature_c("battery"))
        # By the car file alone, since the controller learns the charger's power from these figures.
        context = PlanningContext(RaceEnd(self._setup.duration_s, None, self._setup.duration_s))
        if battery_c is not None:
            context = replace(context, temperature_c=PerPart(battery_c, self._setup.thermal.start_c.motor))
        return charged(self._setup, context, energy_j, time_s, stop.power_w)[0]

    def to_full_s(
        self, progress: Progress, energy_j: float, battery_c: float | None, power_w: float | None
    ) -> float:
        """Zero for a trickle, which would never end, and without a charger."""
        pack = self._setup.pack
        if not self._setup.rules.plugs_in or self._is_trickle(progress, battery_c, power_w):
            return 0.0
        by_the_curve_s = float(pack.time_to_full_s(energy_j)) / self._share(progress, battery_c)
        return max(by_the_curve_s, (pack.max_j - energy_j) / (power_w or math.inf))

    def early_s(self, progress: Progress, ends_s: float) -> float:
        """How much sooner to end a charge for `max_charge_time`, since it began before it was heard of."""
        stop, most_s = progress.stop, self._setup.rules.max_charge_time or math.inf
        return min(max(ends_s - (stop.plugged_in_s or 0.0) + stop.unseen_s - most_s, 0.0), stop.unseen_s)

    def on_leaving(self, now: SensorEstimate, progress: Progress, leaving: Observation) -> Observation:
        """The out-lap is asked for before the crew has finished, so what is still to do is as ordered."""
        work, ledger = progress.stop.work, progress.memory.history.ledger or Ledger()
        if work == NO_WORK:
            return leaving
        if work.driver is not None and leaving.driver == ledger.driver:
            leaving = replace(leaving, driver=None)
        if work.tyres and leaving.tyre_set == ledger.tyre_set:
            leaving = replace(leaving, tyre_set=None)
        if not self.awaits_swap(now, progress):
            return leaving
        fitted = fitted_pack(self._setup, ledger, leaving.time_s)
        return replace(leaving, pack=None, energy_j=fitted.energy_j, battery_c=None)

    def _is_trickle(self, progress: Progress, battery_c: float | None, power_w: float | None) -> bool:
        asked = math.inf if power_w is None else power_w / self._setup.pack.peak_power_w
        return min(self._share(progress, battery_c), asked) <= CHARGING_SHARE

    def _share(self, progress: Progress, read_c: float | None) -> float:
        part, battery_c = self._setup.thermal.battery, self._battery_c(progress, read_c)
        return part.power_share(battery_c) if part and battery_c is not None else 1.0

    def _battery_c(self, progress: Progress, read_c: float | None) -> float | None:
        """Without a reading, the controller's last estimate stands in."""
        estimate = progress.memory.history.temperatures
        return estimate.temperature_c.battery if read_c is None and estimate else read_c
