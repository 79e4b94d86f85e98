"""The most probable odds, given the attempts and a normal prior round the track's defaults."""

import math

import numpy as np
from scipy.optimize import minimize

from controller.arrays import Floats
from controller.model.calibration import MAX_LOG_ODDS_PER_S
from controller.model.odds import Odds
from hil.calibration.attempts import Attempts

# Standard deviations of the prior, all assumed.
LAP_SPREAD = 2.0  # log-odds, of the whole lap
STRETCH_SPREAD = 1.0  # log-odds, of one stretch between loops against the lap
SLOPE_SPREAD = 1.0  # of the logarithm of the log-odds per second, which keeps a larger lead the better one

_MOST_SPREADS = 5.0  # keeps the odds inside what a calibration file may hold
_DIGITS = 3


def fit_odds(attempts: Attempts, prior: Odds) -> Odds | None:
    """None if the search fails. Mini-sectors that no loop separates keep the differences of the prior."""
    _, stretch = np.unique(attempts.inside, axis=1, return_inverse=True)
    members = stretch.reshape(-1, 1) == np.arange(stretch.max() + 1)
    shifts = np.column_stack([np.full(len(members), LAP_SPREAD), STRETCH_SPREAD * members])

    def odds_at(scores: Floats) -> Odds:
        """`scores` are standard deviations from the prior: of the slope, the lap and each stretch."""
        log_odds = np.array(prior.log_odds) + shifts @ scores[1:]
        return Odds(tuple(log_odds.tolist()), prior.log_odds_per_s * math.exp(SLOPE_SPREAD * scores[0]))

    def cost(scores: Floats) -> tuple[float, Floats]:
        odds = odds_at(scores)
        slopes = attempts.loss_slopes(odds)
        by_slope = SLOPE_SPREAD * odds.log_odds_per_s * np.sum(slopes * attempts.lead_s)
        gradient = np.append(by_slope, slopes.sum(axis=0) @ shifts) + scores
        return float(attempts.log_losses(odds).sum() + scores @ scores / 2), gradient

    steepest = math.log(MAX_LOG_ODDS_PER_S / prior.log_odds_per_s) / SLOPE_SPREAD
    bounds = [(-_MOST_SPREADS, steepest), *[(-_MOST_SPREADS, _MOST_SPREADS)] * shifts.shape[1]]
    result = minimize(cost, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds)
    if not result.success:
        return None
    odds = odds_at(result.x)
    return Odds(tuple(round(each, _DIGITS) for each in odds.log_odds), round(odds.log_odds_per_s, _DIGITS))
