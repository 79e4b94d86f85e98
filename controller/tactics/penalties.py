"""The penalty of each action, in seconds of race time, term by term.

A *lead* is how far ahead of the rival we would end the mini-sector with a clear road. A *gain* is time
won on the plan by driving harder.
"""

import math
from dataclasses import dataclass

from controller.config.race import Racecraft
from controller.model.decision import Terms


@dataclass(frozen=True)
class Attempt:
    """An overtake or a block."""

    lead_s: float  # at the planned pace
    gain_s: float
    energy_cost_s: float
    success: float
    room_s: float = math.inf  # the most that can be gained before the next car; negative if it holds us up


def held_up_s(lead_s: float, rules: Racecraft) -> float:
    """Time lost by ending the mini-sector behind the rival."""
    return max(lead_s + rules.min_gap_s, 0.0)


def attempt_terms_s(attempt: Attempt, rules: Racecraft) -> Terms:
    """Expected race time lost by an attempt, divided by its probability to put off hopeless ones."""
    expected_s = {
        "energy": attempt.energy_cost_s,
        "off_line": rules.off_line_loss_s,
        "gain_if_won": -attempt.gain_s * attempt.success,
        "next_car_if_won": max(attempt.gain_s - attempt.room_s, 0.0) * attempt.success,
        "held_if_lost": held_up_s(attempt.lead_s, rules) * (1 - attempt.success),
    }
    divisor = max(attempt.success, rules.min_odds)
    return {name: term_s / divisor for name, term_s in expected_s.items()}


def stay_behind_terms_s(held_s: float, energy_cost_s: float, buffer_s: float, next_sector_s: float) -> Terms:
    """`buffer_s` is the time lost behind this rival so far."""
    return {"energy": energy_cost_s, "held": held_s, "buffer": buffer_s, "next_sector": next_sector_s}


def let_through_terms_s(lead_s: float, following_s: float, energy_cost_s: float, rules: Racecraft) -> Terms:
    """The last two terms cover the mini-sectors in which we would then catch the rival again."""
    return {"dropping_back": held_up_s(lead_s, rules), "following": following_s, "energy": energy_cost_s}
