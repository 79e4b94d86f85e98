"""An encounter in a timing sector, seen as the controller sees it: one attempt in each mini-sector.

The attacker closes at an even rate. In each mini-sector it passes with the odds of its lead there, or is
held at the minimum gap and tries again. The loops only tell whether one of the attempts succeeded.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from controller.arrays import Floats
from controller.model.odds import Odds
from controller.model.track.circuit import Circuit
from hil.calibration.encounters import Encounter

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Attempts:
    """One row for each encounter, and one column for each mini-sector."""

    inside: NDArray[np.bool_]  # the mini-sector is part of the encounter's timing sector
    lead_s: Floats  # if the attacker is still behind when the mini-sector starts
    passed: NDArray[np.bool_]  # for each row

    @classmethod
    def of(cls, encounters: Sequence[Encounter], circuit: Circuit, min_gap_s: float) -> "Attempts":
        """The encounters start and end where the circuit's mini-sectors do."""
        rows = [(each.start, each.end, each.gap_s, each.advantage_s) for each in encounters]
        start, end, gap_s, advantage_s = np.reshape(rows, (-1, 4)).T
        inside = (start[:, None] <= circuit.sector_starts) & (end[:, None] >= circuit.sector_ends)
        shares = inside * np.diff(circuit.time_share([0.0, *circuit.sector_ends]))
        gains_s = advantage_s[:, None] * shares / shares.sum(axis=1, keepdims=True)
        lead_s = np.zeros(inside.shape)
        for sector in range(circuit.sectors):
            lead_s[:, sector] = gains_s[:, sector] - gap_s
            gap_s = np.where(inside[:, sector], np.maximum(-lead_s[:, sector], min_gap_s), gap_s)
        return cls(inside, lead_s, np.array([each.passed for each in encounters], bool))

    def log_losses(self, odds: Odds) -> Floats:
        """For each encounter, minus the logarithm of the probability of what happened."""
        log_held = self._log_held(odds).sum(axis=1)
        return np.where(self.passed, -np.log(_complement(log_held)), -log_held)

    def loss_slopes(self, odds: Odds) -> Floats:
        """The derivative of each encounter's log-loss by the log-odds of each of its attempts."""
        log_held = self._log_held(odds).sum(axis=1)
        outcome = np.where(self.passed, -np.exp(log_held) / _complement(log_held), 1.0)
        return np.asarray(outcome[:, None] * self.inside * expit(self._log_odds(odds)))

    def counts(self, odds: Odds, min_gap_s: float) -> tuple[Floats, Floats]:
        """The encounters and the passes to be expected in each mini-sector, given how each one ended."""
        log_held = self._log_held(odds)
        passes = np.exp(log_held.cumsum(axis=1) - log_held) * -np.expm1(log_held)
        passes *= (self.passed / _complement(log_held.sum(axis=1)))[:, None]
        held_up = self.inside * (self.lead_s > -min_gap_s) * np.maximum(1 - passes.cumsum(axis=1), 0.0)
        return (passes + held_up).sum(axis=0), passes.sum(axis=0)

    def _log_odds(self, odds: Odds) -> Floats:
        return np.asarray(np.add(odds.log_odds, odds.log_odds_per_s * self.lead_s))

    def _log_held(self, odds: Odds) -> Floats:
        return np.asarray(self.inside * log_expit(-self._log_odds(odds)))


def _complement(log_probability: Floats) -> Floats:
    return np.asarray(np.maximum(-np.expm1(log_probability), _TINY))
