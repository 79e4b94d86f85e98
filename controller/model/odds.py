"""The odds that a pass succeeds."""

import math
from dataclasses import dataclass

from controller.model.track.circuit import Circuit

# Assumed, until `boxlap calibrate` replaces them. Level with the rival at the end of the mini-sector,
# a pass works about 1 time in 12 with no braking zone, and 2 times in 5 into the hardest one.
NO_BRAKING_LOG_ODDS = -2.4
HARD_BRAKING_LOG_ODDS = -0.4
HARD_BRAKING_MPS = 40.0
LOG_ODDS_PER_S = 1.8


@dataclass(frozen=True)
class Odds:
    """Logistic in the attacker's lead: how far ahead it would end the mini-sector with a clear road."""

    log_odds: tuple[float, ...]  # for each mini-sector, at a lead of zero
    log_odds_per_s: float

    def overtake(self, sector: int, lead_s: float) -> float:
        return 0.5 + 0.5 * math.tanh((self.log_odds[sector] + self.log_odds_per_s * lead_s) / 2)

    def defend(self, sector: int, lead_s: float) -> float:
        """The odds of keeping the place; `lead_s` is the defender's lead, negative when it is slower."""
        return 1 - self.overtake(sector, -lead_s)


def default_odds(circuit: Circuit) -> Odds:
    """Odds from the track alone: the harder the braking, the likelier the pass."""
    span = HARD_BRAKING_LOG_ODDS - NO_BRAKING_LOG_ODDS
    hardness = (min(float(drop) / HARD_BRAKING_MPS, 1.0) for drop in circuit.braking_mps)
    return Odds(tuple(NO_BRAKING_LOG_ODDS + span * each for each in hardness), LOG_ODDS_PER_S)
