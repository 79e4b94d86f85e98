"""The planner's own formulation, for a general solver: a few counts in place of every lap and stint.

The times of the current stint and of each length of middle stint are worked out here, while the model is
built. A peer so gets for nothing what the planner computes inside its solve.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from codegen.benchmark.mip import Mip
from codegen.benchmark.problem_one import end_with_final_stint
from controller.model.maps.maps import Maps
from controller.model.vehicle.battery import Pack
from controller.strategy.plan import RaceState


def state_counts_problem(
    mip: Mip, maps: Maps, pack: Pack, state: RaceState, start: Sequence[int] = ()
) -> None:
    """`start` holds the laps of each stint that ends in a stop, in the plan to start from."""
    current_s = _current_stints_s(maps, pack, state)
    current_laps, current_time_s = mip.whole(max(current_s), start[0] if start else None), mip.real()
    mip.require(current_laps >= 1)
    mip.require(current_time_s >= current_s[1])
    for (laps, stint_s), (_, longer_s) in pairwise(current_s.items()):
        mip.require(current_time_s >= stint_s + (longer_s - stint_s) * (current_laps - laps))

    stint = maps.stint
    most_laps = int(state.time_left_s / maps.base_lap.time_s[-1])
    stints = mip.whole(most_laps // stint.least_laps, len(start[1:]) if start else None)
    middle_laps, middle_s = mip.whole(most_laps, sum(start[1:]) if start else None), mip.real()
    mip.require(middle_laps >= stint.least_laps * stints)
    mip.require(middle_laps <= stint.most_laps * stints)
    # A stint's time is convex in its laps, so these lines are exact for stints that differ by a lap at most.
    lengths = range(stint.least_laps, stint.most_laps + 2)
    times_s = [
        stint.driving_s(laps, stint.best_charge_s(laps)) + stint.best_charge_s(laps) for laps in lengths
    ]
    for laps, (stint_s, longer_s) in zip(lengths, pairwise(times_s), strict=False):
        mip.require(middle_s >= stint_s * stints + (longer_s - stint_s) * (middle_laps - laps * stints))

    left_s = state.time_left_s - current_time_s - middle_s
    end_with_final_stint(mip, maps.final_stint, left_s, current_laps + middle_laps)


def most_current_laps(maps: Maps, pack: Pack, state: RaceState) -> int:
    """On the least energy, in-lap included."""
    spare_s = _to_the_box_s(maps, pack, state) - maps.in_lap.charge_s[0]
    return 1 + int(spare_s // maps.base_lap.charge_s[0])


def _to_the_box_s(maps: Maps, pack: Pack, state: RaceState) -> float:
    return (state.energy_j + state.kinetic_j - maps.floor_j) / pack.peak_power_w


def _current_stints_s(maps: Maps, pack: Pack, state: RaceState) -> dict[int, float]:
    """The least time for the current stint and its stop, for each number of laps that the battery allows."""
    base, in_lap, available_s = maps.base_lap, maps.in_lap, _to_the_box_s(maps, pack, state)
    pieces = [np.diff([each.charge_s, each.time_s]) for each in (base, in_lap)]
    order = np.argsort(np.concatenate([won_s / spent_s for spent_s, won_s in pieces]))
    least_s = {}
    for others in range(most_current_laps(maps, pack, state)):
        # The budget goes to the steepest pieces first, and the best one is at a knot or is all there is.
        first = [others * base.charge_s[0] + in_lap.charge_s[0], others * base.time_s[0] + in_lap.time_s[0]]
        knots_s, driving_s = np.c_[first, np.hstack([others * pieces[0], pieces[1]])[:, order]].cumsum(axis=1)
        budgets_s = np.minimum(knots_s, available_s)
        stop_s = maps.stint.full_charge_s - (available_s - budgets_s)
        least_s[others + 1] = float(np.min(np.interp(budgets_s, knots_s, driving_s) + stop_s))
    return least_s
