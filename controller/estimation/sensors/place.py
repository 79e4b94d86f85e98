"""Distance since the start, from the wheels, kept true by GPS."""

from dataclasses import dataclass, field
from statistics import median

import numpy as np

from controller.model.track.circuit import Circuit

_GPS_GAIN = 0.05  # for each fix
_GPS_GATE_M = 40.0  # along the line
_OFF_LINE_M = 60.0  # the pit lane and a rough map are both nearer than this
_CONVINCING = 5
_CLOCK_SAMPLES = 31
_FASTEST_MPS = 125.0
_HARDEST_MPS2 = 60.0


@dataclass
class Place:
    """Times are race times. Each method that takes a report says whether it was believed."""

    distance_m: float = 0.0
    at_s: float | None = None  # when the car was there
    located: bool = False  # whether `distance_m` counts from the start line
    speed_mps: float = 0.0
    speed_at_s: float | None = None
    odometer_m: float | None = None
    odometer_at_s: float = 0.0
    coasted_m: float = 0.0  # added from speed since the last odometer reading
    odometer_outliers: int = 0
    fix_outliers: int = 0
    outlier_error_m: float = 0.0
    utc_offsets_s: list[float] = field(default_factory=list)

    def take_speed(self, speed_mps: float, time_s: float, moves: bool) -> bool:
        """With `moves`, the speed stands in for the odometer."""
        last_s = self.speed_at_s
        if last_s is not None and abs(speed_mps - self.speed_mps) > 10 + _HARDEST_MPS2 * max(
            time_s - last_s, 0
        ):
            return False
        if moves:
            step_m = (
                (speed_mps + self.speed_mps) / 2 * max(time_s - self.at_s, 0)
                if self.at_s is not None
                else 0.0
            )
            self.distance_m, self.coasted_m, self.at_s = (
                self.distance_m + step_m,
                self.coasted_m + step_m,
                time_s,
            )
        self.speed_mps, self.speed_at_s = speed_mps, time_s
        return True

    def take_odometer(self, odometer_m: float, time_s: float, gives_speed: bool) -> bool:
        if self.odometer_m is not None:
            step_m, step_s = odometer_m - self.odometer_m, time_s - self.odometer_at_s
            stuck = step_m == 0 and not gives_speed and self.speed_mps * step_s > 20
            if stuck or (step_m == 0 and self.coasted_m > 0):
                return False
            if not -5 <= step_m <= 20 + _FASTEST_MPS * max(step_s, 0):
                self.odometer_outliers += 1
                if self.odometer_outliers < _CONVINCING:
                    return False
                step_m = self.coasted_m or self.speed_mps * step_s  # it was reset, or has wrapped round
            elif step_m == 0 and self.speed_mps > 1 and not gives_speed:
                return True  # a coarse odometer between two counts
            self.distance_m += step_m - self.coasted_m
            if gives_speed and step_s > 0:
                self.speed_mps = max(step_m / step_s, 0.0)
        self.odometer_m, self.odometer_at_s, self.at_s = odometer_m, time_s, time_s
        self.coasted_m, self.odometer_outliers = 0.0, 0
        return True

    def take_fix(self, circuit: Circuit, x_m: float, y_m: float, utc_s: float, time_s: float) -> bool:
        # A fix is placed in time by its own clock, since its time of arrival jitters.
        self.utc_offsets_s = [*self.utc_offsets_s[1 - _CLOCK_SAMPLES :], time_s - utc_s]
        fix_s = utc_s + median(self.utc_offsets_s)
        if self.at_s is None or abs(fix_s - self.at_s) > 2:
            return True
        expected_m = self.distance_m + self.speed_mps * (fix_s - self.at_s)
        error_m = _error_m(circuit, x_m, y_m, expected_m, _GPS_GATE_M) if self.located else None
        if error_m is not None:
            self.distance_m, self.fix_outliers = self.distance_m + _GPS_GAIN * error_m, 0
            return True
        error_m = _error_m(circuit, x_m, y_m, expected_m, circuit.length_m / 2)
        if error_m is None:
            return False
        agrees = abs(error_m - self.outlier_error_m) < _GPS_GATE_M / 2
        self.fix_outliers, self.outlier_error_m = self.fix_outliers + 1 if agrees else 1, error_m
        if self.fix_outliers < _CONVINCING:
            return not self.located
        self.distance_m, self.located, self.fix_outliers = self.distance_m + error_m, True, 0
        return True


def _error_m(circuit: Circuit, x_m: float, y_m: float, expected_m: float, reach_m: float) -> float | None:
    """How far along the line a position lies from the expected one; None if it is not within reach."""
    count = len(circuit.x_m)
    step_m = circuit.length_m / count
    centre, reach = round(expected_m / step_m), int(reach_m / step_m)
    near = np.arange(centre - reach, centre + reach + 1)
    east_m, north_m = x_m - circuit.x_m[near % count], y_m - circuit.y_m[near % count]
    best = int(np.argmin(east_m**2 + north_m**2))
    at_edge = best in (0, len(near) - 1) and reach_m < circuit.length_m / 2
    if at_edge or np.hypot(east_m[best], north_m[best]) > _OFF_LINE_M:
        return None
    here, ahead = near[best] % count, (near[best] + 1) % count
    along_m = east_m[best] * (circuit.x_m[ahead] - circuit.x_m[here]) + north_m[best] * (
        circuit.y_m[ahead] - circuit.y_m[here]
    )
    return float(near[best] * step_m + along_m / step_m - expected_m)
