"""The battery's energy: integrated power, kept true by the battery's own report."""

from dataclasses import dataclass

_GAIN = 0.3  # for each change in the report
_GATE = 0.015  # of the capacity; wide enough for a report in whole per cent
_DRIFT = 0.05  # of the energy that has flowed since the last report that was believed
_LONGEST_STEP_S = 1.0  # over which a power reading holds
_FIRST_AFTER_S = 5.0  # how long a report must agree with the power before it is believed at all
_AGAIN_AFTER_S = 300.0  # and before it overrules the estimate
_LOWER_AFTER_S = 5.0  # or lowers it a little, as batteries do: rejecting that could strand the car
_NEW_PACK_AFTER_S = 0.5  # and before it is taken for that of a pack that has just been fitted
_CORRECTION = 0.1  # of the capacity


@dataclass(frozen=True)
class BatteryLimits:
    capacity_j: float
    most_power_w: float


@dataclass
class Energy:
    """Times are race times."""

    offset_j: float | None = None  # the energy is this less `drawn_j`
    drawn_j: float = 0.0
    power_at_s: float | None = None
    reported_soc: float | None = None
    drawn_at_report_j: float = 0.0  # when the report last changed
    drift_j: float = 0.0  # how far the integral may have drifted
    believed_at_s: float | None = None
    outlier_offset_j: float | None = None  # what the reports that are not believed would have
    outlier_since_s: float = 0.0

    @property
    def energy_j(self) -> float | None:
        return None if self.offset_j is None else self.offset_j - self.drawn_j

    def gauge_j(self, time_s: float) -> float | None:
        """What the reports have put on top of the integral; None while the power is not measured."""
        metered = self.power_at_s is not None and time_s - self.power_at_s <= _LONGEST_STEP_S
        return self.offset_j if metered else None

    def take_power(self, limits: BatteryLimits, power_w: float, time_s: float) -> bool:
        if abs(power_w) > limits.most_power_w:
            return False
        step_s = 0.0 if self.power_at_s is None else max(time_s - self.power_at_s, 0.0)
        known_s = min(step_s, _LONGEST_STEP_S)
        self.drawn_j += power_w * known_s
        self.drift_j += _DRIFT * abs(power_w) * known_s + limits.most_power_w * (step_s - known_s)
        self.power_at_s = time_s if self.power_at_s is None else max(time_s, self.power_at_s)
        return True

    def take_soc(self, limits: BatteryLimits, soc: float, time_s: float) -> bool | None:
        """Whether the report is believed; None while the first reports are on trial."""
        gate_j, offset_j = _GATE * limits.capacity_j, soc * limits.capacity_j + self.drawn_j
        if soc == self.reported_soc and self.offset_j is not None:
            # Only a change is news, so a report that sticks cannot drag the estimate along.
            believed = abs(self.drawn_j - self.drawn_at_report_j) < gate_j and self.outlier_offset_j is None
            self.believed_at_s = time_s if believed else self.believed_at_s
            return bool(believed)
        self.reported_soc, self.drawn_at_report_j = soc, self.drawn_j
        unmeasured_s = max(time_s - max(self.power_at_s or -1e9, self.believed_at_s or -1e9), 0.0)
        drift_j = self.drift_j + limits.most_power_w * unmeasured_s
        if self.offset_j is not None and abs(offset_j - self.offset_j) <= gate_j + drift_j:
            # The less the integral is worth, the more the report counts.
            gain = 1.0 if self.power_at_s is None else _GAIN + (1 - _GAIN) * min(drift_j / gate_j, 1.0)
            return self._believe(self.offset_j + gain * (offset_j - self.offset_j), time_s)
        if self.outlier_offset_j is None or abs(offset_j - self.outlier_offset_j) > gate_j:
            self.outlier_offset_j, self.outlier_since_s = offset_j, time_s
        elif time_s - self.outlier_since_s >= self._trial_s(limits, offset_j):
            return self._believe(offset_j, time_s)
        return None if self.offset_j is None and self.outlier_since_s < time_s else False

    def take_swap(self, limits: BatteryLimits, soc: float, time_s: float) -> bool | None:
        """For a report that may be another pack's: whether it is; None if it fits the pack that we know."""
        gate_j, offset_j = _GATE * limits.capacity_j, soc * limits.capacity_j + self.drawn_j
        if self.offset_j is None or abs(offset_j - self.offset_j) <= gate_j + min(self.drift_j, gate_j):
            return None
        if self.outlier_offset_j is None or abs(offset_j - self.outlier_offset_j) > gate_j:
            self.outlier_offset_j, self.outlier_since_s = offset_j, time_s
        if time_s - self.outlier_since_s < _NEW_PACK_AFTER_S:
            return False
        # The offset stays, since a change in it would count as an error of the meter.
        self.drawn_j = self.drawn_at_report_j = self.offset_j - soc * limits.capacity_j
        self.reported_soc = soc
        return self._believe(self.offset_j, time_s)

    def _trial_s(self, limits: BatteryLimits, offset_j: float) -> float:
        if self.offset_j is None:
            return _FIRST_AFTER_S
        return (
            _LOWER_AFTER_S
            if 0 < self.offset_j - offset_j < _CORRECTION * limits.capacity_j
            else _AGAIN_AFTER_S
        )

    def _believe(self, offset_j: float, time_s: float) -> bool:
        self.offset_j, self.drift_j, self.believed_at_s, self.outlier_offset_j = offset_j, 0.0, time_s, None
        return True
