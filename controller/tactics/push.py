"""How hard to push in an overtake or a block.

The penalty depends on the driving only through the time gained and the energy spent, so its minimum lies
on the mini-sector's time-energy curve. The probability of success makes it non-convex, so the whole curve is
scanned: each solve gives a point and its tangent, and the next goes where the arcs through them promise most.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.tactics.curves import Drive, TimeEnergyCurve

WORTH_A_SOLVE_S = 0.002
_MOST_SOLVES = 6
_PRICE_STEP = 0.4
_SAMPLES = np.linspace(0.0, 1.0, 21)[1:].tolist()

Penalty = Callable[[float, float], float]  # of the time gained and the extra energy


@dataclass(frozen=True)
class Push:
    price_s_per_j: float
    gain_s: float
    extra_j: float
    drive: Drive


@dataclass(frozen=True)
class PushLimits:
    price_s_per_j: float  # the plan's
    flat_out_s_per_j: float
    most_gain_s: float
    spare_j: float


def best_push(curve: TimeEnergyCurve, planned: Drive, limits: PushLimits, penalty_s: Penalty) -> Push:
    best = Push(limits.price_s_per_j, 0.0, 0.0, planned)
    if pushes := list(curve.pushes()):  # a curve that is known needs no search
        open_ = [each for each in pushes if each[1] > 0 and each[2] <= limits.spare_j]
        price, gain_s, extra_j = min(
            [(limits.price_s_per_j, 0.0, 0.0), *open_], key=lambda each: penalty_s(*each[1:])
        )
        return Push(price, gain_s, extra_j, curve.at_price(price)) if gain_s else best
    known = [best]
    for _ in range(_MOST_SOLVES):
        hopes = (
            (penalty_s(gain_s, extra_j), price)
            for gain_s, extra_j, price in _untried(known, limits)
            if extra_j <= limits.spare_j and gain_s > 0
        )
        best_s = penalty_s(best.gain_s, best.extra_j)
        hoped_s, price = min(hopes, default=(best_s, 0.0))
        if hoped_s > best_s - WORTH_A_SOLVE_S or any(price == push.price_s_per_j for push in known):
            break
        drive = curve.at_price(price)
        push = Push(price, planned.time_s - drive.time_s, drive.energy_j - planned.energy_j, drive)
        known = sorted([*known, push], key=lambda each: -each.price_s_per_j)
        if (
            push.extra_j <= limits.spare_j
            and push.gain_s > 0
            and penalty_s(push.gain_s, push.extra_j) < best_s
        ):
            best = push
    return best


def _untried(known: list[Push], limits: PushLimits) -> Iterator[tuple[float, float, float]]:
    """Likely points of the curve, as gain, extra energy, and the price to solve at next."""
    for slow, fast in pairwise(known):
        gain_s, extra_j = fast.gain_s - slow.gain_s, fast.extra_j - slow.extra_j
        if gain_s <= 0 or extra_j <= 0:
            continue
        # A parabola that touches both tangents. They meet `bend_j` past the slower point.
        bend_j = (gain_s - fast.price_s_per_j * extra_j) / (slow.price_s_per_j - fast.price_s_per_j)
        bend_j = min(max(bend_j, 1e-3 * extra_j), 0.999 * min(extra_j, gain_s / slow.price_s_per_j))
        bend_s = bend_j * slow.price_s_per_j
        for u in _SAMPLES[:-1]:
            pull = 2 * u * (1 - u)
            price = ((1 - u) * bend_s + u * (gain_s - bend_s)) / ((1 - u) * bend_j + u * (extra_j - bend_j))
            yield (
                slow.gain_s + pull * bend_s + u * u * gain_s,
                slow.extra_j + pull * bend_j + u * u * extra_j,
                price,
            )
    # Past the hardest push so far, its tangent is the best that the curve can do.
    last = known[-1]
    if last.price_s_per_j > 1.01 * limits.flat_out_s_per_j and last.gain_s < limits.most_gain_s:
        step = _PRICE_STEP ** len(known)
        for u in _SAMPLES:
            more_s = u * u * (limits.most_gain_s - last.gain_s)
            price = max(step * last.price_s_per_j, limits.flat_out_s_per_j)
            yield last.gain_s + more_s, last.extra_j + more_s / last.price_s_per_j, price
