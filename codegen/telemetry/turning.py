"""Where the car was and how fast it turned, from whichever sensors can be trusted."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import maximum_filter1d

from codegen.telemetry.channels import Role
from codegen.telemetry.sampling import STEP_S, averaged, blurred, correlation, filled
from codegen.telemetry.trace import Points, Trace
from controller.arrays import Floats

TURNING_MPS = 3.0  # below this, a heading is mostly noise
_BLUR_S = 0.3
_JUDGED_OVER_S = 1.5
_SAME_SPEED = 0.15  # fixes that move this much faster or slower than the car are poor
_DOUBTED_S = 8.0  # round a poor fix
_AGREES = 0.8  # the correlation of a sensor with the turning of the fixes
_SAME_SCALE = (0.7, 1.4)
_LEAST_FIXES_S = 10.0


def path_on(grid_s: Floats, points: Points, times_s: Floats) -> Points:
    """The fixes on the even time base, without wild ones."""
    trace = Trace.of(points, times_s)
    assert trace.times_s is not None
    east, north = (averaged(trace.times_s, part, grid_s) for part in (trace.points.real, trace.points.imag))
    path = east + 1j * north
    # A standing car's fixes are merged into one, which leaves a gap in time but none on the map.
    across = filled(east) + 1j * filled(north)
    standing = (np.abs(np.gradient(across, STEP_S)) < 1.0) & (grid_s > times_s[np.isfinite(points)][0])
    return np.asarray(np.where(standing & (grid_s < times_s[np.isfinite(points)][-1]), across, path))


def velocity_mps(path: Points) -> Points:
    east, north = (blurred(np.gradient(part, STEP_S), _BLUR_S) for part in (path.real, path.imag))
    return np.asarray(east + 1j * north)


def good_fixes(path: Points, speed_mps: Floats) -> Points:
    """Without the stretches in which the fixes do not move as fast as the car does."""
    by_fixes, by_car = (blurred(each, _JUDGED_OVER_S) for each in (np.abs(velocity_mps(path)), speed_mps))
    poor = np.abs(by_fixes - by_car) > _SAME_SPEED * by_car + 1.0
    return np.asarray(
        np.where(maximum_filter1d(poor, round(_DOUBTED_S / STEP_S)), complex(np.nan, np.nan), path)
    )


def yaw_rate_rps(
    speed_mps: Floats, path: Points | None, sensors: Mapping[Role, Floats], warnings: list[str]
) -> tuple[Floats | None, Role | None]:
    """Positive to the left, and the sensor that it is from. One may be mounted askew, or mislabelled."""
    moving_mps = np.where(speed_mps > TURNING_MPS, speed_mps, np.nan)
    rates = {}
    if Role.YAW_RATE in sensors:
        rates[Role.YAW_RATE] = np.radians(sensors[Role.YAW_RATE])
    if Role.LATERAL_ACC in sensors:
        rates[Role.LATERAL_ACC] = sensors[Role.LATERAL_ACC] / moving_mps
    by_fixes = None if path is None else _turning_rps(path) + 0 * moving_mps
    if by_fixes is None or np.isfinite(by_fixes).sum() * STEP_S < _LEAST_FIXES_S:
        return next(((rate, role) for role, rate in rates.items()), (None, None))
    for role, rate in rates.items():
        smooth, wanted = blurred(rate, 3 * _BLUR_S), blurred(by_fixes, 2.5 * _BLUR_S)
        both = np.isfinite(smooth + wanted)
        if abs(correlation(smooth, wanted)) > _AGREES:
            # An accelerometer also reads gravity, by the tilt of its mounting and by the body's roll.
            scale, tilt = np.linalg.lstsq(np.column_stack([smooth, 1 / moving_mps])[both], wanted[both])[0]
            if _SAME_SCALE[0] < abs(scale) < _SAME_SCALE[1]:
                return np.sign(
                    scale
                ) * rate if role is Role.YAW_RATE else scale * rate + tilt / moving_mps, role
        warnings.append(
            f"the {role} channel does not agree with the turning of the GPS track, and is not used"
        )
    return by_fixes, None


def _turning_rps(path: Points) -> Floats:
    velocity = velocity_mps(path)
    turned_rad = np.angle(velocity[1:] * np.conj(velocity[:-1]))
    return blurred(np.append(turned_rad, turned_rad[-1]) / STEP_S, _BLUR_S / 2)
