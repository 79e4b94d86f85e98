"""A log as the fit needs it: the quantities that it knows, in SI, on an even time base."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.signal import savgol_filter

from codegen.telemetry import sampling, turning
from codegen.telemetry.channels import OPTION, Mapped, Role, pick_channels
from codegen.telemetry.log import Channel, Log, Quantity
from codegen.telemetry.sampling import STEP_S
from codegen.telemetry.trace import Points, stated_finish
from codegen.telemetry.units import unit_named
from codegen.track.geodesy import Plane
from controller.arrays import Floats
from controller.errors import InputError
from controller.model.track.anchor import Anchor

SHORTEST_S = 10.0
LONGEST_PAUSE_S = 3600.0  # a longer silence between two sessions is cut to this
_SMOOTHED_STEPS = 7
_SLOWEST_STEP_S = 0.3
_MOST_LAG_S = 1.0
_LEAST_LAG_STEPS = 2  # drag alone makes the power seem to lag by so much
_PLAUSIBLE = {
    Role.SPEED: (-5.0, 140.0),
    Role.POWER: (-5e6, 5e6),
    Role.VOLTAGE: (1.0, 1500.0),
    Role.CURRENT: (-3000.0, 3000.0),
    Role.SOC: (0.0, 1.05),
    Role.BATTERY_TEMP: (-39.0, 120.0),
    Role.MOTOR_TEMP: (-39.0, 240.0),
    Role.YAW_RATE: (-400.0, 400.0),
    Role.LATERAL_ACC: (-70.0, 70.0),
    Role.HEIGHT: (-500.0, 6000.0),
}
_SPIKES = {Role.SPEED: 4.0, Role.SOC: 0.05, Role.BATTERY_TEMP: 4.0, Role.MOTOR_TEMP: 10.0}
_SLOW = (Role.SOC, Role.BATTERY_TEMP, Role.MOTOR_TEMP)


@dataclass(frozen=True, eq=False)
class Run:
    """Arrays have a value every `STEP_S`, and NaN where the log has none."""

    source: Path
    speed_mps: Floats  # smoothed
    power_w: Floats | None  # at the battery's terminals, positive when discharging
    yaw_rate_rps: Floats | None  # positive to the left
    path: Points | None  # the good fixes
    sensors: dict[Role, Floats]
    taken: dict[Role, str]  # each channel's name and unit in the file
    warnings: tuple[str, ...] = ()
    anchor: Anchor | None = None  # of the path
    finish: complex | None = None  # on the path, if the log marks it
    marked_s: tuple[float, ...] = ()  # the crossings of the line, if the log marks them

    @cached_property
    def times_s(self) -> Floats:
        return STEP_S * np.arange(len(self.speed_mps), dtype=float)

    @cached_property
    def along_m(self) -> Floats:
        speed_mps = sampling.filled(self.speed_mps)
        return np.append(0.0, np.cumsum(STEP_S * (speed_mps[1:] + speed_mps[:-1]) / 2))

    @cached_property
    def curvature_1pm(self) -> Floats:
        """NaN where it is not known."""
        if self.yaw_rate_rps is None:
            return np.full_like(self.speed_mps, np.nan)
        moving_mps = np.where(self.speed_mps > turning.TURNING_MPS, self.speed_mps, np.nan)
        return np.asarray(_smoothed(self.yaw_rate_rps) / moving_mps)


def run_of(log: Log, mapped: Mapped) -> Run:
    warnings, picked = list(log.warnings), pick_channels(log, mapped)
    times_s = _times_s(log, picked)
    grid_s = np.arange(0.0, times_s[-1] + STEP_S / 2, STEP_S)
    path, anchor, finish = _fixes(log, picked, times_s, grid_s, warnings)
    sensors = {}
    for role in (each for each in _PLAUSIBLE if each in picked):
        picked[role] = _with_unit(role, picked[role], times_s, path, log.source, warnings)
        values = _sampled(role, picked[role], times_s, grid_s, warnings)
        if np.isfinite(values).any():
            sensors[role] = values
    if Role.SPEED in sensors:
        speed_mps = np.maximum(_smoothed(sensors[Role.SPEED]), 0.0)
    elif path is not None:
        speed_mps = np.abs(turning.velocity_mps(path))
    else:
        names = ", ".join(each.name for each in log.channels[:40])
        raise InputError(log.source, f"has no speed; name it with {OPTION} speed=NAME (it has {names})")
    path = None if path is None else turning.good_fixes(path, speed_mps)
    yaw_rate_rps, turned_by = turning.yaw_rate_rps(speed_mps, path, sensors, warnings)
    used = sensors.keys() - ({Role.YAW_RATE, Role.LATERAL_ACC} - {turned_by})
    used |= set() if path is None else {Role.LATITUDE, Role.LONGITUDE}
    taken = {
        role: f"{each.name} [{each.unit}]" if each.unit else each.name
        for role, each in picked.items()
        if role in used
    }
    power_w = _power_w(sensors, speed_mps, warnings)
    run = Run(log.source, speed_mps, power_w, yaw_rate_rps, path, sensors, taken, tuple(warnings))
    return replace(run, anchor=anchor, finish=finish, marked_s=_marked_s(log, times_s))


def _smoothed(values: Floats) -> Floats:
    """A local parabola takes the noise out, and leaves most of the peak where braking starts."""
    smooth = savgol_filter(sampling.filled(values), _SMOOTHED_STEPS, 2, mode="nearest")
    return np.where(np.isfinite(values), smooth, np.nan)


def _times_s(log: Log, picked: dict[Role, Channel]) -> Floats:
    distance, speed = log.find(Quantity.DISTANCE), picked.get(Role.SPEED)
    if log.times_s is not None:
        steps_s = np.minimum(np.diff(log.times_s), LONGEST_PAUSE_S)
    elif log.rate_hz:
        steps_s = np.full(len(log.lines) - 1, 1 / log.rate_hz)
    elif distance and speed and unit_named(speed.unit):
        speed_mps = np.maximum(sampling.filled(speed.in_base_unit), 1.0)
        steps_m = np.maximum(np.diff(sampling.filled(distance.in_base_unit)), 0.0)
        steps_s = np.minimum(2 * steps_m / (speed_mps[1:] + speed_mps[:-1]), LONGEST_PAUSE_S)
    else:
        raise InputError(log.source, "has no clock: it needs a column of time, or of distance and speed")
    if steps_s.sum() < SHORTEST_S:
        raise InputError(log.source, f"covers only {steps_s.sum():.1f} s, which is too little to fit")
    return np.append(0.0, np.cumsum(steps_s))


def _fixes(
    log: Log, picked: dict[Role, Channel], times_s: Floats, grid_s: Floats, warnings: list[str]
) -> tuple[Points | None, Anchor | None, complex | None]:
    if Role.LONGITUDE not in picked or Role.LATITUDE not in picked:
        return None, None, None
    named = tuple(replace(picked[role], name=role.value) for role in (Role.LONGITUDE, Role.LATITUDE))
    degrees = replace(log, channels=named).positions_deg()
    fixed = np.isfinite(degrees.sum(axis=1))
    if fixed.sum() < SHORTEST_S:
        return None, None, None
    plane = Plane.under(degrees[fixed], log.source, warnings)
    points = plane.points(degrees)
    line = None if log.finish_line_deg is None else plane.points(log.finish_line_deg)
    return turning.path_on(grid_s, points, times_s), plane.anchor, stated_finish(log, points, line)


def _with_unit(
    role: Role, channel: Channel, times_s: Floats, path: Points | None, source: Path, warnings: list[str]
) -> Channel:
    """Volts, amps, metres and degrees Celsius go without saying. Other units are told by the values."""
    if unit_named(channel.unit):
        return channel
    high = float(np.nanquantile(np.abs(channel.values), 0.99))
    by_size = {
        Role.POWER: "W" if high > 2000 else "kW",
        Role.YAW_RATE: "deg/s" if high > 4 else "rad/s",
        Role.LATERAL_ACC: "m/s2" if high > 3.5 else "g",
        Role.SOC: "%" if high > 1.5 else "",
    }
    unit = by_size.get(role, "")
    if role is Role.SPEED:
        if path is None:
            hint = f'give it with {OPTION} "speed={channel.name}[km/h]"'
            raise InputError(source, f"{channel.name} has no unit that Boxlap knows; {hint}")
        own = sampling.averaged(times_s, channel.values, STEP_S * np.arange(len(path), dtype=float))
        scale = np.nanmedian(np.abs(turning.velocity_mps(path)) / np.where(own > high / 4, own, np.nan))
        scales = {name: known.scale for name in ("m/s", "km/h", "mph") if (known := unit_named(name))}
        unit = min(scales, key=lambda name: abs(scales[name] - scale))
    if unit:
        warnings.append(f"{channel.name} has no unit, and was read in {unit}")
    return replace(channel, unit=unit or channel.unit)


def _sampled(role: Role, channel: Channel, times_s: Floats, grid_s: Floats, warnings: list[str]) -> Floats:
    given, (low, high) = channel.in_base_unit, _PLAUSIBLE[role]
    values = np.where((given >= low) & (given <= high), given, np.nan)
    if role in _SLOW:
        # A controller sends zeros until it has measured.
        values[: int(np.argmax(np.nan_to_num(values) != 0))] = np.nan
    if role in _SPIKES:
        values = sampling.without_spikes(values, _SPIKES[role])
    lost = np.isfinite(given).sum() - np.isfinite(values).sum()
    if lost > 0.2 * np.isfinite(given).sum() and role in _SLOW:
        warnings.append(f"{channel.name} is not used: {lost:,} of its values are impossible")
        return np.full_like(grid_s, np.nan)
    if lost:
        warnings.append(f"impossible values of {channel.name} were left out: {lost:,}")
    if role is Role.SPEED:
        values = sampling.without_repeats(times_s, values)
        steps_s = np.diff(sampling.sound(times_s, values)[0])
        if len(steps_s) and (usual_s := float(np.median(steps_s))) > _SLOWEST_STEP_S:
            warnings.append(
                f"{channel.name} has a new value only every {usual_s:.2g} s, which blurs braking: "
                "single values may be further off than stated, so log it at 10 Hz"
            )
    return (sampling.held if role in _SLOW else sampling.averaged)(times_s, values, grid_s)


def _power_w(sensors: dict[Role, Floats], speed_mps: Floats, warnings: list[str]) -> Floats | None:
    """With the sign that drives the car, and without its lag behind the speed."""
    if Role.POWER in sensors:
        power_w = sensors[Role.POWER]
    elif Role.VOLTAGE in sensors and Role.CURRENT in sensors:
        power_w = sensors[Role.VOLTAGE] * sensors[Role.CURRENT]
    else:
        return None
    if np.nansum(power_w[speed_mps > turning.TURNING_MPS]) < 0:
        warnings.append("the log counts discharging as negative, so its power was turned round")
        power_w = -power_w
    gaining, driving = np.maximum(np.gradient(speed_mps**2), 0), np.maximum(power_w, 0)
    most = round(_MOST_LAG_S / STEP_S)
    lag = max(
        sorted(range(-most, most + 1), key=abs),
        key=lambda steps: sampling.correlation(gaining, np.roll(driving, -steps)),
    )
    lag *= abs(lag) > _LEAST_LAG_STEPS
    return np.asarray(power_w[np.clip(np.arange(len(power_w)) + lag, 0, len(power_w) - 1)])


def _marked_s(log: Log, times_s: Floats) -> tuple[float, ...]:
    if inside_s := [each for each in log.beacons_s if 0 <= each < times_s[-1] - 1]:
        return tuple(inside_s)
    if counter := log.find(Quantity.LAP):
        counted = np.flatnonzero(np.isfinite(counter.values))
        return tuple(times_s[counted[1:][np.diff(counter.values[counted]) == 1]].tolist())
    return ()
