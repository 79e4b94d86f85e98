"""The wall's orders on their way to the car, and what became of each."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from boxlap.wall.journal import Journal
from boxlap.wall.picture import Picture
from boxlap.wall.requests import order_words
from controller.links.radio.messages import OrderReply, State
from controller.links.radio.signing import signed
from controller.model.orders import OrderKind
from controller.model.setup import Setup

_KEPT = 50
_REPEAT_S = 1.0
_FRESH_S = 2.0
_LONGEST_REPLY_S = 130.0  # the car refuses an order that it has not planned for within two minutes


class OrderState(StrEnum):
    SENT = "sent"
    ACKNOWLEDGED = "acknowledged"
    REFUSED = "refused"
    EXPIRED = "expired"


@dataclass
class Entry:
    id: int
    kind: OrderKind
    value: float | None
    given_at_s: float
    expires_at_s: float
    source: str = "wall"
    state: OrderState = OrderState.SENT
    reason: str = ""
    number: int | None = None  # on the radio, once it has gone out
    has_arrived: bool = False  # the car has counted it, and is yet to reply
    quoted: State | None = None
    sent_at_s: float = -float("inf")


class OrderBook:
    """The car refuses a lower number after a higher one, so orders go out one at a time."""

    def __init__(self, setup: Setup, key: bytes | None, life_s: float, journal: Journal) -> None:
        self._setup, self.key, self._life_s, self._journal = setup, key, life_s, journal
        self._entries: deque[Entry] = deque(maxlen=_KEPT)
        self._count = self._last_number = 0

    @property
    def waiting(self) -> list[Entry]:
        return [each for each in self._entries if each.state is OrderState.SENT]

    def give(self, kind: OrderKind, value: float | None, at_s: float, client: str) -> Entry:
        entry = self._add(kind, value, at_s, "wall")
        self._note(entry, client=client)
        return entry

    def take(self, reply: OrderReply, picture: Picture, at_s: float) -> None:
        def is_answered(entry: Entry) -> bool:
            same = (entry.source == "can") == (reply.source == "can") and entry.kind is reply.order
            return same and entry.number == reply.number

        entry = next(filter(is_answered, reversed(self._entries)), None)
        if entry is None:  # from the steering wheel, or from a wall before this one
            ago_s = max(picture.time_s - (reply.time_s or picture.time_s), 0.0) / picture.speed
            source = "can" if reply.source == "can" else "another wall"
            for ours in self.waiting:
                if source != "can" and ours.number == reply.number:
                    ours.number, self._last_number = None, max(self._last_number, reply.number)
            entry = self._add(reply.order, reply.value, at_s - ago_s, source)
            entry.number = reply.number
        state = OrderState.ACKNOWLEDGED if reply.accepted else OrderState.REFUSED
        if (entry.state, entry.reason) != (state, reply.reason):
            entry.state, entry.reason = state, reply.reason
            self._note(entry)

    def due(self, picture: Picture, at_s: float) -> bytes | None:
        """The payload to publish now, if there is one."""
        state, standing = picture.state, picture.standing
        for each in self.waiting:
            self._follow(each, standing.last_number if standing else 0, at_s)
        entry = next((each for each in self.waiting if not each.has_arrived), None)
        if not (entry and state and standing and self.key) or at_s < entry.sent_at_s + _REPEAT_S:
            return None
        # Each repeat quotes the same state, so the car's limit on its age ends when the wall's does.
        if entry.quoted is None or entry.quoted.session != state.session:
            if at_s - picture.state_at_s > _FRESH_S / min(picture.speed, 1.0):
                return None
            entry.quoted, entry.expires_at_s = state, at_s + self._life_s
        if entry.number is None:
            entry.number = self._last_number = max(self._last_number, standing.last_number) + 1
        entry.sent_at_s = at_s
        return signed(self.key, entry.quoted, entry.number, entry.kind, entry.value)

    def listed(self, at_s: float) -> list[dict[str, Any]]:
        """The oldest first."""
        return [self.record(each, at_s) for each in sorted(self._entries, key=lambda each: each.given_at_s)]

    def record(self, entry: Entry, at_s: float) -> dict[str, Any]:
        return self._facts(entry) | {"age_s": at_s - entry.given_at_s}

    def _follow(self, entry: Entry, last_number: int, at_s: float) -> None:
        """A restart can take the car's count back, and the order is then sent again."""
        number = entry.number
        entry.has_arrived = number is not None and (
            last_number >= number if entry.has_arrived else last_number == number
        )
        entry.reason = "the car has it, and is planning" if entry.has_arrived else ""
        if entry.has_arrived and at_s > entry.given_at_s + _LONGEST_REPLY_S:
            cause = "the car had it, but its reply never came"
        elif not entry.has_arrived and at_s > entry.expires_at_s:
            failure = "did not answer" if entry.quoted else "could not be reached"
            cause = f"the car {failure} in {self._life_s:g} s"
        else:
            return
        entry.state, entry.reason = OrderState.EXPIRED, cause
        self._note(entry)

    def _facts(self, entry: Entry) -> dict[str, Any]:
        return {
            "id": entry.id,
            "number": entry.number,
            "order": entry.kind.value,
            "value": entry.value,
            "words": order_words(entry.kind, entry.value, self._setup),
            "source": entry.source,
            "state": entry.state.value,
            "reason": entry.reason,
        }

    def _add(self, kind: OrderKind, value: float | None, at_s: float, source: str) -> Entry:
        self._count += 1
        self._entries.append(Entry(self._count, kind, value, at_s, at_s + self._life_s, source))
        return self._entries[-1]

    def _note(self, entry: Entry, **more: object) -> None:
        facts = self._facts(entry)
        words = f"order {entry.id}, {facts['words']}: {entry.state}" + (
            f" ({entry.reason})" if entry.reason else ""
        )
        self._journal.note("order", words, **facts, **more)
