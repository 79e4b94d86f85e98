"""The charger's power over the car file's, from the readings in the box."""

from dataclasses import dataclass, replace

from controller.config.tuning import TUNING
from controller.model.messages import Observation
from controller.model.vehicle.battery import Pack

_FACTOR_RANGE = (0.1, 3.0)  # that the planner accepts


@dataclass(frozen=True)
class ChargeReadings:
    """Time on the charger, and what the file's curve would have taken for the same energy."""

    lap: int = 0  # that follows the last stop
    plugged_in_s: float = 0.0
    time_s: float = 0.0  # of the last reading
    to_full_s: float = 0.0  # by the curve, at that reading
    real_s: float = 0.0
    modelled_s: float = 0.0
    energy_j: float = 0.0  # at the last reading

    @property
    def factor(self) -> float:
        """The file's curve counts for as long as the error of one reading."""
        factor = (self.modelled_s + TUNING.stop_sd_s) / (self.real_s + TUNING.stop_sd_s)
        return min(max(factor, _FACTOR_RANGE[0]), _FACTOR_RANGE[1])

    def after(
        self, pack: Pack, observation: Observation, most_w: float | None, share: float
    ) -> "ChargeReadings":
        """Since the last reading the car has asked for `most_w`, and been derated to `share` of the curve."""
        now_s, energy_j = observation.time_s, observation.energy_j
        to_full_s = float(pack.time_to_full_s(energy_j))
        if self.lap != observation.lap:  # chargers and temperatures differ, so earlier stops count for less
            plugged_in_s = now_s if observation.plugged_in_s is None else observation.plugged_in_s
            earlier = (TUNING.prior_weight * self.real_s, TUNING.prior_weight * self.modelled_s)
            return ChargeReadings(observation.lap, plugged_in_s, now_s, to_full_s, *earlier, energy_j)
        read = replace(self, time_s=now_s, to_full_s=to_full_s, energy_j=energy_j)
        if most_w is not None and energy_j - self.energy_j >= (1 - TUNING.off_pace) * most_w * (
            now_s - self.time_s
        ):
            return read  # it gave what was asked for, which says nothing of what it could give
        if observation.full or to_full_s <= 0:  # since some time that we do not know
            return read
        return replace(
            read,
            real_s=max(self.real_s + share * (now_s - self.time_s), 0.0),
            modelled_s=self.modelled_s + self.to_full_s - to_full_s,
        )
