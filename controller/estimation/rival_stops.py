"""When a rival is due to stop, from the stints that it and the others have run."""

import math
from functools import lru_cache
from itertools import pairwise
from statistics import median

from controller.config.tuning import TUNING


def usual_stints(stops: tuple[int, ...], first_stops: tuple[int, ...]) -> tuple[int, ...]:
    """In laps: a car's own or, until it has stopped, the others' first."""
    stints = tuple(last - first for first, last in pairwise([0, *stops]))
    return stints or (first_stops if len(first_stops) > 2 else ())  # fewer have no useful median


@lru_cache(maxsize=64)
def stop_probability(lap: int, stops: tuple[int, ...], first_stops: tuple[int, ...]) -> float:
    """That a car ends this lap in the pits, as it did the laps in `stops`.

    `first_stops` has the first of every car that has made one.
    """
    stints = usual_stints(stops, first_stops)
    if not stints:
        return 0.0
    usual, laps = median(stints), lap - (stops[-1] if stops else 0)
    spread = max(TUNING.stint_sd * usual, 1 / 2, median(abs(each - usual) for each in stints))

    def still_out(after_laps: float) -> float:
        as_expected = 0.5 - 0.5 * math.tanh((after_laps + 0.5 - usual) / spread)
        return TUNING.irregular_stints + (1 - TUNING.irregular_stints) * as_expected

    return 1 - still_out(laps) / still_out(laps - 1)
