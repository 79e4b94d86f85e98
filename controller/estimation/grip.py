"""Notices a change of grip, such as rain, and measures the lap that it leaves.

Traffic and a spin slow the car in a few mini-sectors. Rain slows it in all, and the whole field with it.
Less grip also moves energy from one mini-sector to another, so while it lasts only whole laps count.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import NamedTuple

from controller.config.tuning import TUNING
from controller.estimation.clear_air import believable
from controller.model.state import ParameterEstimate

_LEAST_RUNS = 3  # in a row that show a change; a fall in grip also takes half a lap


class SectorRun(NamedTuple):
    """A mini-sector under green. The model's values allow for the traffic that was foreseen."""

    sector: int
    time_s: float
    modelled_s: float
    lost_j: float
    modelled_j: float
    excess: float  # its time over the usual time there, less one
    is_clear: bool


@dataclass(frozen=True)
class Grip:
    runs: tuple[SectorRun, ...] = ()  # the last lap's, or those since a change
    # While the grip is low: the estimates of lap time and consumption from before it fell,
    dry: tuple[float, float] | None = None
    times: tuple[float, ...] = ()  # and each mini-sector's time over the model's, once a lap has shown them


class GripEstimator:
    def __init__(self, sectors: int) -> None:
        self._sectors = sectors

    def update(
        self,
        grip: Grip,
        run: SectorRun,
        estimate: ParameterEstimate,
        slack: Callable[[], float],
        slowdowns: Callable[[], list[float]],
    ) -> tuple[Grip, ParameterEstimate]:
        """`slack` gives how much this driver's times scatter, as a share. `slowdowns` gives the rivals'."""
        runs = (*grip.runs, run)
        if grip.dry and not grip.times:
            return self._after_a_change(runs, grip.dry, estimate)
        runs, known = runs[-self._sectors :], estimate.lap_time / grip.dry[0] if grip.dry else 1.0
        if changed := _fallen(runs, self._sectors, slack, lambda: [each / known for each in slowdowns()]):
            dry = grip.dry or (estimate.lap_time, estimate.consumption)
            return self._after_a_change(changed, dry, estimate)
        if estimate.lap_time > 1 + TUNING.grip_change and (changed := _risen(runs, slack)):
            # A race that began in the wet has only the car file to say what a dry track is like.
            return self._after_a_change(changed, grip.dry or (1.0, max(estimate.consumption, 1.0)), estimate)
        if grip.dry and run.sector == self._sectors - 1 and len(runs) == self._sectors:
            return self._after_a_lap(replace(grip, runs=runs), grip.dry, estimate)
        return Grip(runs, grip.dry, grip.times), estimate

    def _after_a_change(
        self, runs: tuple[SectorRun, ...], dry: tuple[float, float], estimate: ParameterEstimate
    ) -> tuple[Grip, ParameterEstimate]:
        lap_time, consumption, times = self._measured(runs)
        if len(runs) > self._sectors:  # the first may have begun before the change
            return _settled(Grip((), dry, times), dry, estimate, lap_time, consumption)
        # A part of a lap says little of the energy, so it is believed only if it says more.
        return _settled(Grip(runs, dry), dry, estimate, lap_time, max(consumption, estimate.consumption))

    def _after_a_lap(
        self, grip: Grip, dry: tuple[float, float], estimate: ParameterEstimate
    ) -> tuple[Grip, ParameterEstimate]:
        lap_time, consumption, times = self._measured(grip.runs)
        # It changes with the pace, which the plan sets by it. Going half way keeps that from swinging.
        consumption = (consumption + estimate.consumption) / 2
        if lap_time > (1 + TUNING.steady) * estimate.lap_time and not all(run.is_clear for run in grip.runs):
            return _settled(grip, dry, estimate, estimate.lap_time, max(consumption, estimate.consumption))
        return _settled(replace(grip, times=times), dry, estimate, lap_time, consumption)

    def _measured(self, runs: Sequence[SectorRun]) -> tuple[float, float, tuple[float, ...]]:
        """Lap time, consumption and each mini-sector's time, all over the model's."""
        latest = {run.sector: run for run in runs}
        _, time_s, modelled_s, lost_j, modelled_j, *_ = map(sum, zip(*latest.values(), strict=True))
        lap_time = believable(time_s / modelled_s)
        times = tuple(
            round(latest[each].time_s / latest[each].modelled_s, 4) if each in latest else lap_time
            for each in range(self._sectors)
        )
        return lap_time, believable(lost_j / max(modelled_j, 1.0)), times


def _settled(
    grip: Grip, dry: tuple[float, float], estimate: ParameterEstimate, lap_time: float, consumption: float
) -> tuple[Grip, ParameterEstimate]:
    if lap_time < (1 + TUNING.grip_change) * dry[0]:
        grip, (lap_time, consumption) = Grip(), dry
    # A wet track can dry at any time, and the reserve must cover that.
    sd = max(TUNING.consumption_sd, (dry[1] - consumption) / TUNING.outlier_sds)
    return grip, replace(estimate, lap_time=lap_time, consumption=consumption, consumption_sd=sd)


def _fallen(
    runs: Sequence[SectorRun], sectors: int, slack: Callable[[], float], slowdowns: Callable[[], list[float]]
) -> tuple[SectorRun, ...]:
    """The runs since the grip fell; none if it has not."""
    if runs[-1].excess <= TUNING.grip_change:
        return ()
    least, needed = max(TUNING.grip_change, slack()), max(_LEAST_RUNS, (sectors + 1) // 2)
    for first in range(len(runs) - needed + 1):
        slow = tuple(dropwhile(lambda run: run.excess <= least, runs[first:]))
        if len(slow) >= needed and sum(run.excess <= least for run in slow) <= len(slow) // 5:
            in_clear_air = sum(run.is_clear and run.excess > least for run in slow) >= needed
            return slow if _field_agrees(slowdowns(), in_clear_air) else ()
    return ()


def _field_agrees(slowdowns: list[float], in_clear_air: bool) -> bool:
    """Air that seems clear can hold a car that the feed has lost. Stops can slow half the field at once."""
    if not slowdowns:
        return in_clear_air
    return slowdowns[len(slowdowns) // (2 if in_clear_air else 5)] > 1 + TUNING.grip_change


def _risen(runs: tuple[SectorRun, ...], slack: Callable[[], float]) -> tuple[SectorRun, ...]:
    """The same for a rise, which nothing else can explain."""
    last = runs[-_LEAST_RUNS:]
    slowest = max(run.excess for run in last)
    quick = len(last) == _LEAST_RUNS and slowest < -TUNING.grip_change and slowest < -slack()
    return last if quick else ()
