"""Limits on how often something may happen, in memory that does not grow."""

from collections import OrderedDict

_MOST_CLIENTS = 1024


class RateLimit:
    """A token bucket for each client."""

    def __init__(self, per_s: float, burst: int) -> None:
        self._per_s, self._burst = per_s, burst
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def is_spent(self, client: str, now_s: float) -> bool:
        return self._left(client, now_s) < 1

    def allows(self, client: str, now_s: float) -> bool:
        left = self._left(client, now_s)
        self._buckets[client] = left - (left >= 1), now_s
        self._buckets.move_to_end(client)
        if len(self._buckets) > _MOST_CLIENTS:
            self._buckets.popitem(last=False)
        return left >= 1

    def _left(self, client: str, now_s: float) -> float:
        left, then_s = self._buckets.get(client, (self._burst, now_s))
        return min(left + self._per_s * (now_s - then_s), self._burst)
