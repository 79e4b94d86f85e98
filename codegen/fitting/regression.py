"""Least squares with a prior on each value. A value that the data says little about is kept."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from codegen.fitting.values import Value, Values, numbers
from controller.arrays import Floats

SENSOR_SD = 0.015  # of any fitted value: no amount of data shows that a sensor's scale is off
_TOLD = 0.7  # of the prior's standard deviation
_CONTRADICTED_SD = 3.0
_MOST_ALIKE = 0.9  # the correlation of neighbouring errors
_NUDGE_SD = 1e-4
_ROUNDS = 3


@dataclass(frozen=True)
class Prior:
    value: float
    sd: float
    limits: tuple[float, float] = (-math.inf, math.inf)
    wide: "Prior | None" = None  # stands in if the data contradicts this one
    first: float | None = None  # where the search starts, if not at `value`


@dataclass(frozen=True)
class Problem:
    """`errors` gives two arrays: errors whose noise is to be estimated, and errors over their known noise."""

    errors: Callable[[dict[str, float]], tuple[Floats, Floats]]
    least_noise: float


def estimate(problem: Problem, priors: Mapping[str, Prior]) -> Values:
    priors, contradicted = _credible(problem, priors)
    free, noise = _posterior(problem, priors, {})
    kept = {
        key: prior.value
        for key, prior in priors.items()
        if free[key].sd > _TOLD * prior.sd and abs(free[key].value - prior.value) < prior.sd
    }
    final = numbers(free) | kept
    if kept and len(kept) < len(priors):
        rest = {key: replace(each, first=final[key]) for key, each in priors.items() if key not in kept}
        final |= _solve(problem, rest, kept, noise)[0]
    values = {}
    for key, value in final.items():
        # The uncertainty is that with all values free, so it includes what the kept ones leave open.
        sd = math.hypot(free[key].sd, value - free[key].value, 0 if key in kept else SENSOR_SD * value)
        note = f"the logs contradict the starting {contradicted[key]:g}" if key in contradicted else ""
        values[key] = Value(value, sd, key not in kept, note)
    return values


def _credible(problem: Problem, priors: Mapping[str, Prior]) -> tuple[dict[str, Prior], dict[str, float]]:
    """The priors, widened where the data contradicts them, and the values that were contradicted."""
    if not any(each.wide for each in priors.values()):
        return dict(priors), {}
    found = _posterior(problem, {key: each.wide or each for key, each in priors.items()}, {})[0]
    credible, contradicted = {}, {}
    for key, prior in priors.items():
        apart_sd = abs(found[key].value - prior.value) / math.hypot(found[key].sd, prior.sd)
        if prior.wide and apart_sd > _CONTRADICTED_SD:
            contradicted[key], prior = prior.value, prior.wide
        credible[key] = replace(prior, first=found[key].value)
    return credible, contradicted


def _posterior(
    problem: Problem, priors: Mapping[str, Prior], fixed: dict[str, float]
) -> tuple[Values, float]:
    """With the noise, which is estimated in turn with the values."""
    found = {key: each.value if each.first is None else each.first for key, each in priors.items()}
    # Too little noise at first lets the data lead the search out of a poor start.
    noise = max(0.1 * _noise(problem.errors(found | fixed)[0], 0), problem.least_noise)
    for _ in range(_ROUNDS):
        started = {key: replace(each, first=found[key]) for key, each in priors.items()}
        found, shares = _solve(problem, started, fixed, noise)
        told = float(np.sum(1 - shares**2))
        before, noise = noise, max(_noise(problem.errors(found | fixed)[0], told), problem.least_noise)
        if abs(noise / before - 1) < 0.1:
            break
    sds = (share * each.sd for share, each in zip(shares.tolist(), priors.values(), strict=True))
    return {key: Value(found[key], sd, True) for key, sd in zip(priors, sds, strict=True)}, before


def _noise(errors: Floats, told: float) -> float:
    """Errors that resemble their neighbours are worth fewer independent ones."""
    square = float(errors @ errors)
    if not square:
        return 0.0
    alike = min(max(float(errors[1:] @ errors[:-1]) / square, 0.0), _MOST_ALIKE)
    return math.sqrt(square / max(len(errors) - told, 1) * (1 + alike) / (1 - alike))


def _solve(
    problem: Problem, priors: Mapping[str, Prior], fixed: dict[str, float], noise: float
) -> tuple[dict[str, float], Floats]:
    """The likeliest values, and their standard deviations as shares of the priors'."""
    centre, sd = np.array([(each.value, each.sd) for each in priors.values()]).T
    low, high = (np.array([each.limits for each in priors.values()]).T - centre) / sd
    first = np.array([each.value if each.first is None else each.first for each in priors.values()])

    def named(scores: Floats) -> dict[str, float]:
        return dict(zip(priors, (centre + sd * scores).tolist(), strict=True))

    def residuals(scores: Floats) -> Floats:
        noisy, scaled = problem.errors(named(scores) | fixed)
        return np.concatenate([noisy / noise, scaled, scores])

    def jacobian(scores: Floats) -> Floats:
        here = residuals(scores)
        nudges = np.diag(np.where(scores + _NUDGE_SD > high, -_NUDGE_SD, _NUDGE_SD))
        return np.array([(residuals(scores + each) - here) / each.sum() for each in nudges]).T

    start = np.clip((first - centre) / sd, low + _NUDGE_SD, high - _NUDGE_SD)
    found = least_squares(
        residuals, start, jacobian, (low, high), "dogbox", ftol=1e-4, x_scale="jac", max_nfev=30
    )
    return named(found.x), np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
