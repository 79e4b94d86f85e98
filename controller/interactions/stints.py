"""When a rival is due to stop, from the stints that it and the others have run."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

_LEAST_CARS = 3  # whose first stops say something of the others'
_SPREAD = 0.05  # of a stint's laps, from one to the next
_LEAST_SPREAD_LAPS = 0.5
_NOT_AS_EXPECTED = 0.3  # the share of stints that have nothing to do with the earlier ones


def stint_laps(stops: Sequence[int]) -> list[int]:
    """`stops` are the laps that ended in the pits."""
    return [last - first for first, last in pairwise([0, *stops])]


def odds_of_stopping(lap: int, stops: Sequence[int], first_stops: Sequence[int]) -> float:
    """That a car ends this lap in the pits. `first_stops` are those of the cars that have made one."""
    stints = stint_laps(stops) or (first_stops if len(first_stops) >= _LEAST_CARS else [])
    if not stints:
        return 0.0
    usual, laps = median(stints), lap - (stops[-1] if stops else 0)
    spread = max(_SPREAD * usual, _LEAST_SPREAD_LAPS, median(abs(each - usual) for each in stints))

    def still_out(after_laps: float) -> float:
        as_expected = 0.5 - 0.5 * math.tanh((after_laps + 0.5 - usual) / spread)
        return _NOT_AS_EXPECTED + (1 - _NOT_AS_EXPECTED) * as_expected

    return 1 - still_out(laps) / still_out(laps - 1)
