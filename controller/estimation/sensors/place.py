"""Distance since the start, from the wheels, kept true by GPS."""

import math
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
_GAP_S = 1.5  # over a longer gap in the speed, the distance is a guess
_GUESS_ERROR = 0.5  # of the distance at the higher of the speeds before and after
_LOST_M = 100.0
_LINE_GATE = 0.05  # of a lap: a crossing that is further from our own place is the timekeeper's error
_LINE_TIMING_S = 1.0  # how far our clock and the timekeeper's may differ


@dataclass
class Place:
    """Times are race times. Each method that takes a report says whether it was believed."""

    distance_m: float = 0.0
    at_s: float | None = None  # when the car was there
    located: bool = False  # whether `distance_m` counts from the start line
    laps_known: bool = False  # and from the start of the race, which GPS cannot tell
    guessed_m: float = 0.0  # how far out it may be, after a gap that no odometer has covered
    speed_mps: float = 0.0
    speed_at_s: float | None = None
    odometer_m: float | None = None
    odometer_at_s: float = 0.0
    coasted_m: float = 0.0  # added from speed since the last odometer reading
    odometer_outliers: int = 0
    fix_outliers: int = 0
    outlier_error_m: float = 0.0
    rejected_crossing_m: float | None = None  # how far out our last one was
    utc_offsets_s: list[float] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        return self.located and self.guessed_m < _LOST_M

    def take_speed(self, speed_mps: float, time_s: float, moves: bool) -> bool:
        """With `moves`, the speed stands in for the odometer."""
        last_s = self.speed_at_s
        if last_s is not None and abs(speed_mps - self.speed_mps) > 10 + _HARDEST_MPS2 * max(
            time_s - last_s, 0
        ):
            return False
        if moves:
            step_s = 0.0 if self.at_s is None else max(time_s - self.at_s, 0.0)
            step_m = (speed_mps + self.speed_mps) / 2 * step_s
            if step_s > _GAP_S:
                self.guessed_m += _GUESS_ERROR * max(speed_mps, self.speed_mps) * step_s
            self.distance_m += step_m
            self.coasted_m, self.at_s = self.coasted_m + step_m, time_s
        self.speed_mps, self.speed_at_s = speed_mps, time_s
        return True

    def take_odometer(
        self, odometer_m: float, time_s: float, gives_speed: bool, silent_s: float = 0.0
    ) -> bool:
        """`silent_s` is the time since the last reading by another clock, in case the race's has stood."""
        if self.odometer_m is not None:
            step_m, step_s = odometer_m - self.odometer_m, time_s - self.odometer_at_s
            stuck = step_m == 0 and not gives_speed and self.speed_mps * step_s > 20
            if stuck or (step_m == 0 and self.coasted_m > 0):
                return False
            if not -5 <= step_m <= 20 + _FASTEST_MPS * max(step_s, silent_s, 0):
                self.odometer_outliers += 1
                if self.odometer_outliers < _CONVINCING:
                    return False
                step_m = self.coasted_m or self.speed_mps * step_s  # it was reset, or has wrapped round
            elif step_m == 0 and self.speed_mps > 1 and not gives_speed:
                return True  # a coarse odometer between two counts
            else:
                self.guessed_m = 0.0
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
        error_m = _error_m(circuit, x_m, y_m, expected_m, _GPS_GATE_M) if self.is_known else None
        if error_m is not None:
            self.distance_m, self.fix_outliers = self.distance_m + _GPS_GAIN * error_m, 0
            self.guessed_m *= 1 - _GPS_GAIN
            return True
        error_m = _error_m(circuit, x_m, y_m, expected_m, circuit.length_m / 2)
        if error_m is None:
            return False
        agrees = abs(error_m - self.outlier_error_m) < _GPS_GATE_M / 2
        self.fix_outliers, self.outlier_error_m = self.fix_outliers + 1 if agrees else 1, error_m
        if self.fix_outliers < _CONVINCING:
            return not self.is_known
        self.fix_outliers = 0
        self.locate(circuit.length_m, error_m)
        return True

    def take_crossing(self, length_m: float, laps: int, crossed_s: float, has_gps: bool) -> None:
        """Ours, in the timing feed. It places a car that is lost, and otherwise must agree with the wheels.

        A timekeeper can miss a crossing or count one twice, so the feed never changes a known count of laps.
        """
        since_m = self.speed_mps * ((self.at_s or 0.0) - crossed_s)
        error_m = laps * length_m + since_m - self.distance_m
        on_lap_m = math.remainder(error_m, length_m)
        gate_m, last_m, self.rejected_crossing_m = _LINE_GATE * length_m, self.rejected_crossing_m, None
        # Without GPS, two that are out alike outvote the wheels, as after a start far down the grid.
        confirmed = not has_gps and last_m is not None and abs(on_lap_m - last_m) < gate_m
        if not self.is_known or confirmed:
            self.locate(length_m, on_lap_m)
        elif abs(on_lap_m) > gate_m + self.guessed_m:
            self.rejected_crossing_m = on_lap_m
            return
        elif not has_gps:
            beyond_m = max(abs(on_lap_m) - _LINE_TIMING_S * self.speed_mps, 0.0)
            self.locate(length_m, math.copysign(beyond_m, on_lap_m))
        if not self.laps_known:
            self.distance_m, self.laps_known = self.distance_m + error_m - on_lap_m, True

    def locate(self, length_m: float, error_m: float) -> None:
        """Puts the car right within the lap."""
        self.laps_known &= self.guessed_m < length_m / 2
        self.distance_m, self.located, self.guessed_m = self.distance_m + error_m, True, 0.0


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
