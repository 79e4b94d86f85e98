"""Where the driver lifts: off the throttle sooner than on a flat-out lap, and until braking as that does."""

import numpy as np
from numpy.typing import NDArray

from controller.model.setup import Setup
from controller.model.track.grid import LapKind

_IDLE = 0.01  # of the car's power: less than this, either way, is neither driving nor braking
_SHORTEST_LIFT_M = 20.0


def lifted_stages(setup: Setup, kind: LapKind, pace: float) -> NDArray[np.bool_]:
    lap, flat_out = (setup.maps.reference.profile(kind, each) for each in (pace, 0.0))
    power_w, full_w = (np.diff(each.used_j) / np.diff(each.elapsed_s) for each in (lap, flat_out))
    idle_w, slack_w = setup.vehicle.aux_power_w, _IDLE * setup.vehicle.max_power_w
    idle, early = abs(power_w - idle_w) < slack_w, full_w > idle_w + 10 * slack_w
    lifted: NDArray[np.bool_] = (power_w < idle_w + slack_w) & (idle | early)
    for stages in runs_of(lifted):
        lifted[stages] = setup.grid.road.step_m[stages[early[stages]]].sum() >= _SHORTEST_LIFT_M
    return lifted


def runs_of(flags: NDArray[np.bool_]) -> list[NDArray[np.int_]]:
    """The indices of each unbroken run. One may go on across the finish line."""
    order = np.roll(np.arange(len(flags)), -int(np.argmin(flags)))
    runs = np.split(order, np.flatnonzero(np.diff(flags[order])) + 1)
    return [run for run in runs if flags[run[0]]]
