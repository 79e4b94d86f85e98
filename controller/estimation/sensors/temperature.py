"""Whether a part's temperature reading can be believed. The controller estimates one that cannot."""

import math
from dataclasses import dataclass

from controller.model.heat import ThermalMass

STALE_S = 5.0
_NOISE_K = 3.0  # the hottest of many cells, in whole degrees, can step by this much
_FASTEST_K_S = {"battery": 1.0, "motor": 10.0}  # assumed; a winding warms far faster than its motor
_BELOW_COOLANT_K, _ABOVE_LIMIT_K = 20.0, 30.0
_TRIAL_S = 2.0
_OVERRULES_S = 300.0  # how long a reading that has jumped must run smoothly to be believed after all
_ALIVE_K = 2.0  # a fault value does not move this far
_FROZEN_S = (10.0, 120.0)  # with no change in a working car: for a fine sensor, and for one in whole degrees


@dataclass(frozen=True)
class TemperatureLimits:
    fastest_k_s: float
    likely_c: tuple[float, float]  # outside these, a reading that stands still is a fault value

    @classmethod
    def of(cls, name: str, part: ThermalMass | None) -> "TemperatureLimits":
        if part is None:
            return cls(_FASTEST_K_S[name], (-math.inf, math.inf))
        coldest_c = min(part.coolant_c, part.start_c) - _BELOW_COOLANT_K
        return cls(_FASTEST_K_S[name], (coldest_c, part.max_c + _ABOVE_LIMIT_K))

    def allow(self, change_k: float, time_s: float) -> bool:
        return abs(change_k) <= _NOISE_K + self.fastest_k_s * max(time_s, 0.0)


@dataclass
class Thermometer:
    """Times are race times. The first reading starts a trial, and so does one after a jump or a silence."""

    believed_c: float | None = None
    believed_at_s: float = 0.0
    read_c: float | None = None
    read_at_s: float = 0.0
    trial_c: float | None = None  # the reading that began it
    trial_since_s: float = 0.0
    unchanged_s: float = 0.0  # counted while the car drives or charges
    step_k: float | None = None  # the least change seen, which shows the sensor's resolution

    def celsius(self, time_s: float) -> float | None:
        is_sound = self.believed_at_s == self.read_at_s and time_s - self.read_at_s <= STALE_S
        return self.believed_c if is_sound and self.trial_c is None else None

    def take(self, limits: TemperatureLimits, read_c: float, time_s: float, working: bool) -> bool | None:
        """Whether it is believed; None early in a trial."""
        self._follow(limits, read_c, time_s, working)
        if self.trial_c is not None:
            if time_s - self.trial_since_s < _TRIAL_S:
                return None
            if not self._passes(limits, self.trial_c, read_c, time_s):
                return False
        if self._is_frozen:
            return False
        self.believed_c, self.believed_at_s, self.trial_c = read_c, time_s, None
        return True

    def _follow(self, limits: TemperatureLimits, read_c: float, time_s: float, working: bool) -> None:
        gap_s, change_k = time_s - self.read_at_s, math.inf if self.read_c is None else read_c - self.read_c
        self.read_c, self.read_at_s = read_c, time_s
        if change_k:
            self.unchanged_s = 0.0
        elif working:
            self.unchanged_s += min(max(gap_s, 0.0), STALE_S)
        # A fault value that was found out stays so over a silence.
        resumes = gap_s > STALE_S and (self.trial_c is None or abs(change_k) > _NOISE_K)
        if resumes or not limits.allow(change_k, gap_s):
            self.trial_c, self.trial_since_s = read_c, time_s
        elif change_k:
            self.step_k = min(abs(change_k), self.step_k or math.inf)

    def _passes(self, limits: TemperatureLimits, first_c: float, read_c: float, time_s: float) -> bool:
        is_alive = abs(read_c - first_c) >= _ALIVE_K
        if not (is_alive or limits.likely_c[0] <= read_c <= limits.likely_c[1]):
            return False
        if self.believed_c is None or self.step_k is None:  # a sensor may show anything while it starts up
            return True
        if limits.allow(first_c - self.believed_c, self.trial_since_s - self.believed_at_s):
            return True
        return is_alive and time_s - self.trial_since_s >= _OVERRULES_S

    @property
    def _is_frozen(self) -> bool:
        least_s, most_s = _FROZEN_S
        return self.unchanged_s > max(most_s * min(self.step_k or 1.0, 1.0), least_s)
