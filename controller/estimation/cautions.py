"""The cautions so far: how long this race's last, and how fast they are run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from controller.config.cautions import CLOSING_UP, Caution
from controller.config.tuning import TUNING
from controller.estimation.queue import find_queue
from controller.estimation.rivals import Rivals
from controller.model.caution import CautionForecast
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES

_QUANTILES = (1 / 6, 1 / 2, 5 / 6)  # the middles of three equally likely ranges
_NORMAL = NormalDist()


@dataclass(frozen=True)
class CautionTotals:
    """Of all cautions of one kind."""

    caution: Caution
    ended: int = 0
    lasted_s: float = 0.0
    driven_m: float = 0.0
    driving_s: float = 0.0
    queues: bool = False  # the cars have been seen to close up to one another


@dataclass(frozen=True)
class CautionHistory:
    caution: Caution | None = None
    pit_closed: bool = False
    since_s: float = 0.0  # of the caution or the green that is out
    told_s: float = 0.0  # when the controller heard of it
    totals: tuple[CautionTotals, ...] = ()
    passed: tuple[int, float] | None = None  # the last checkpoint under this caution, and when

    def differs(self, observation: Observation) -> bool:
        return (observation.caution, observation.pit_closed) != (self.caution, self.pit_closed)

    def after(self, setup: Setup, observation: Observation) -> "CautionHistory":
        caution, now_s = observation.caution, observation.time_s
        if caution is None and not self.differs(observation):
            return self
        if caution is not self.caution:
            return self._changed(observation)
        checkpoint, settled = (
            observation.checkpoint(setup.grid.sectors),
            now_s > self.told_s + TUNING.settling_s,
        )
        stood = observation.sector == 0 and (observation.from_box or caution is Caution.RED)
        passed = (checkpoint, now_s) if settled and not stood else None
        history = replace(self, pit_closed=observation.pit_closed, passed=passed)
        if not (caution and passed and self.passed and self.passed[0] + 1 == checkpoint):
            return history
        totals, share = self._totals(caution), np.diff(setup.grid.places[::STAGES])[observation.sector - 1]
        driven_m = totals.driven_m + setup.circuit.length_m * float(share)
        driving_s = totals.driving_s + max(now_s - self.passed[1], 0.0)
        return history._with(replace(totals, driven_m=driven_m, driving_s=driving_s))

    def having_queued(self) -> "CautionHistory":
        return self._with(replace(self._totals(self.caution), queues=True)) if self.caution else self

    def forecast(self, setup: Setup, observation: Observation, rivals: Rivals) -> CautionForecast | None:
        forecast = self._without_the_field(setup, observation.time_s)
        if forecast is None or forecast.caution in (Caution.RED, Caution.CODE_60):  # neither has a queue
            return forecast
        sectors, now_s = setup.grid.sectors, observation.known_s
        lines = ((rival, rival.checkpoint - rival.checkpoint % sectors) for rival in rivals)
        laps = [(rival.time_s(line - sectors, now_s), rival.time_s(line, now_s)) for rival, line in lines]
        if not laps and forecast.to_queue_s:  # alone, the car is the head of the queue
            return replace(forecast, to_queue_s=0.0)
        queue = find_queue(laps, self.since_s, now_s, forecast.lap_s)
        # Under a speed limit nobody can close up. But some series call their safety car a full-course yellow.
        limited_s = TUNING.queue_pace * setup.circuit.length_m / setup.cautions.speed_mps(Caution.YELLOW)
        if queue is None or (forecast.caution is Caution.YELLOW and queue.lap_s > limited_s):
            return forecast
        return replace(forecast, lap_s=queue.lap_s, queue=queue)

    def lane_opens_s(self, setup: Setup, now_s: float) -> float | None:
        """When race control is expected to open the pit lane; None if it is open."""
        if not self.pit_closed:
            return None
        forecast, closed_s = self._without_the_field(setup, now_s), setup.cautions.pit_closed_s
        if forecast is None:
            return now_s
        return max(self.since_s + closed_s, now_s) if closed_s else forecast.ends_s

    def _changed(self, observation: Observation) -> "CautionHistory":
        caution, told_s = observation.caution, observation.known_s
        since_s = (
            observation.caution_since_s if caution and observation.caution_since_s is not None else told_s
        )
        history = CautionHistory(caution, observation.pit_closed, since_s, told_s, self.totals)
        if self.caution is None:
            return history
        totals = self._totals(self.caution)
        lasted_s = totals.lasted_s + told_s - self.since_s
        return history._with(replace(totals, ended=totals.ended + 1, lasted_s=lasted_s))

    def _without_the_field(self, setup: Setup, now_s: float) -> CautionForecast | None:
        if self.caution is None:
            return None
        totals, length_m, age_s = self._totals(self.caution), setup.circuit.length_m, now_s - self.since_s
        usual_s = (setup.cautions.expected_s(self.caution) + totals.lasted_s) / (1 + totals.ended)
        lengths_s = _lengths_s(usual_s, setup.cautions.length_sd, max(age_s, 1.0))
        prior_s = TUNING.prior_weight * length_m / setup.cautions.speed_mps(self.caution)
        lap_s = (prior_s + totals.driving_s) / (TUNING.prior_weight + totals.driven_m / length_m)
        to_queue_s = None
        if self.caution is Caution.SAFETY_CAR or totals.queues:
            to_queue_s = max(TUNING.queue_distance * lap_s - (1 - 1 / CLOSING_UP) * age_s, 0.0)
        return CautionForecast(self.caution, lap_s, tuple(self.since_s + s for s in lengths_s), to_queue_s)

    def _totals(self, caution: Caution) -> CautionTotals:
        return next((each for each in self.totals if each.caution is caution), CautionTotals(caution))

    def _with(self, totals: CautionTotals) -> "CautionHistory":
        others = (each for each in self.totals if each.caution is not totals.caution)
        return replace(self, totals=(*others, totals))


def _lengths_s(usual_s: float, sd: float, age_s: float) -> Iterator[float]:
    """Quantiles of a log-normal length with the mean `usual_s`, given that it is over `age_s`.

    A caution that has outlived its mean belongs to another kind, whose time to come is exponential.
    """
    median_s = usual_s * math.exp(-(sd**2) / 2)
    outlived = min(_NORMAL.cdf(math.log(age_s / median_s) / sd), 0.999) if sd else 0.0
    for quantile in _QUANTILES:
        length_s = median_s * math.exp(sd * _NORMAL.inv_cdf(outlived + quantile * (1 - outlived)))
        overrun = -TUNING.overrun * math.log2(1 - quantile) if age_s > usual_s else 0.0
        yield max(length_s, (1 + overrun) * age_s)
