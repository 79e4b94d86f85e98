"""When a rival is due to stop, from the stints that it and the others have run."""

import math
from functools import lru_cache
from itertools import pairwise
from statistics import median

_LEAST_CARS = 3  # whose first stops say something of the others'
_SPREAD = 0.05  # of a stint's laps, from one to the next
_LEAST_SPREAD_LAPS = 0.5
_NOT_AS_EXPECTED = 0.3  # the share of stints that have nothing to do with the earlier ones


@lru_cache(maxsize=64)
def odds_of_stopping(lap: int, stops: tuple[int, ...], first_stops: tuple[int, ...]) -> float:
    """That a car ends this lap in the pits, as it did the laps in `stops`.

    `first_stops` has the first of every car that has made one.
    """
    stints = tuple(last - first for first, last in pairwise([0, *stops]))
    stints = stints or (first_stops if len(first_stops) >= _LEAST_CARS else ())
    if not stints:
        return 0.0
    usual, laps = median(stints), lap - (stops[-1] if stops else 0)
    spread = max(_SPREAD * usual, _LEAST_SPREAD_LAPS, median(abs(each - usual) for each in stints))

    def still_out(after_laps: float) -> float:
        as_expected = 0.5 - 0.5 * math.tanh((after_laps + 0.5 - usual) / spread)
        return _NOT_AS_EXPECTED + (1 - _NOT_AS_EXPECTED) * as_expected

    return 1 - still_out(laps) / still_out(laps - 1)
