"""Our car in its box: the penalty, the charge, the crew's work, and when it may leave."""

import math
from collections.abc import Callable
from dataclasses import replace

from controller.config.rules import Charging, Finish
from controller.model.ledger import Work
from controller.model.setup import Setup
from hil.world.crew import Crew
from hil.world.garage import Garage
from hil.world.heat import Charged
from hil.world.pit_stop import PitStop, lane_loss_s
from hil.world.plant import Plant
from hil.world.race_control import RaceControl
from hil.world.result import Stop

_TRACED_CHARGE_STEPS = 10  # the trace takes one in this many


class Box:
    """It keeps the clock while the car stands. `trace` is told the car's state at some race times."""

    def __init__(
        self,
        setup: Setup,
        plant: Plant,
        crew: Crew,
        control: RaceControl,
        trace: Callable[[Charged], None],
    ) -> None:
        self._setup, self._plant, self._crew, self._control, self._trace = setup, plant, crew, control, trace
        self._garage, self._swaps = Garage(plant, setup.rules.packs), setup.rules.charge is Charging.SWAP
        self._ends_s = setup.duration_s if setup.rules.finish is Finish.TIME_LIMIT else math.inf
        self._now = PitStop(setup, (), 0.0)
        self.stops: list[Stop] = []
        self.time_s = self.served_s = 0.0

    @property
    def plugged_in_s(self) -> float:
        return self._now.plugged_in_s

    @property
    def race_is_over(self) -> bool:
        """One that stops dead at its time limit."""
        return self.time_s >= self._ends_s - 1e-9

    @property
    def release_s(self) -> float:
        """The earliest time at which race control and `min_stop_time` let the car go, as things stand."""
        stop = self.stops[-1]
        served_s = stop.time_s + stop.penalty_s + self._setup.rules.min_stop_time
        return max(self._control.release_s(stop.pit_entry_s, self.time_s), served_s)

    def ready_s(self, work: Work) -> float:
        """The same with the work done, if the car charges no more."""
        jobs = self._now.jobs(self._crew.possible(work, self._swaps))
        return max([self.release_s, *(job.end_s for job in jobs)])

    def arrive(self, stop: Stop, given_s: float) -> None:
        """`given_s` is the sum of all time penalties so far."""
        penalty_s, self.served_s = given_s - self.served_s, given_s
        self.stops.append(replace(stop, penalty_s=penalty_s, driver=self._crew.name))
        waits_s = penalty_s + self._plant.pack.connect_s
        self._plant.stand(waits_s)
        self.time_s = stop.time_s + waits_s
        self._now = PitStop(self._setup, self._control.periods, self.time_s)
        self._note()

    def charging(self, time_s: float, power_w: float | None) -> Charged:
        """What `charge` would bring."""
        spans = self._now.chargeable(self.time_s, time_s, makes_up=False)
        charge_s = sum(span_s for _, span_s in spans)
        return self._plant.charging(charge_s or time_s, power_w if spans else 0.0, until_full=False)[-1]

    def charge(self, time_s: float, power_w: float | None, until_full: bool, makes_up: bool = False) -> None:
        """Where the rules allow no charging, the car stands."""
        plant, until_s = self._plant, self.time_s + time_s
        for start_s, span_s in self._now.chargeable(self.time_s, time_s, makes_up):
            self.stand(start_s - self.time_s)
            start_j, span_s = plant.energy_j, min(span_s, max(self._ends_s - self.time_s, 0.0))
            steps = plant.charge(span_s, power_w, until_full)
            for step in steps[1:-1:_TRACED_CHARGE_STEPS]:
                self._trace(step._replace(elapsed_s=start_s + step.elapsed_s))
            if plant.energy_j > start_j:
                flowed_s = next(each.elapsed_s for each in steps if each.energy_j >= steps[-1].energy_j)
                if len(steps) == 2 and plant.is_full:  # the one step goes past the moment that it filled
                    flowed_s = min(flowed_s, float(plant.pack.time_to_full_s(start_j)))
                self._now.note_charge(start_s, start_s + flowed_s)
            self.time_s += steps[-1].elapsed_s
            self._note(steps[-1].elapsed_s)
            if steps[-1].elapsed_s < span_s:
                return
        self.stand(until_s - self.time_s)

    def stand(self, time_s: float) -> None:
        if (time_s := min(time_s, self._ends_s - self.time_s)) > 1e-9:
            self._plant.stand(time_s)
            self.time_s += time_s
            self._note()
            self._trace(Charged(self.time_s, self._plant.energy_j, self._plant.temperature_c))

    def leave(self, work: Work, stand_s: float, power_w: float | None) -> None:
        """After standing unplugged for `stand_s`, or as soon after that as the car may."""
        work = self._crew.possible(work, self._swaps)
        charges_on = not stand_s and self._now.may_charge_on(work)
        self.stand(stand_s)
        while not self.race_is_over and (wait_s := self.ready_s(work) - self.time_s) > 1e-6:
            if charges_on:
                self.charge(wait_s, power_w, until_full=False)
            else:
                self.stand(wait_s)
        if self.race_is_over:
            return
        crew, stop = self._crew, self.stops[-1]
        crew.change(work, stop.lap + 1)
        if work.swap:
            crew.pack = self._garage.swap(crew.pack, self.time_s)
        self._note()
        self.stops[-1] = replace(
            self.stops[-1],
            left_s=self.time_s,
            driver=crew.name,
            driver_change=work.driver is not None,
            tyres=work.tyres,
            swap=work.swap,
            jobs=tuple(self._now.jobs(work)),
        )

    def _note(self, charge_s: float = 0.0) -> None:
        stop, plant = self.stops[-1], self._plant
        self.stops[-1] = replace(
            stop,
            charge_s=stop.charge_s + charge_s,
            soc_out=plant.energy_j / plant.pack.capacity_j,
            standing_s=self.time_s - stop.time_s,
            lost_s=self.time_s - stop.time_s + lane_loss_s(self._setup),
            jobs=tuple(self._now.charges),
        )
