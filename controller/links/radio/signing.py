"""Orders on the radio: signed with a shared key, numbered, and short-lived.

An order quotes the session and the clock of the newest `State` that its sender has. So the car judges its age
by its own clock alone, and an order from before a restart, or from another race, is of no use.
"""

import hmac
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from controller.links.radio.messages import State
from controller.model.orders import OrderKind

MOST_ORDER_BYTES = 512
_PURPOSE = b"boxlap order 1\n"  # so that nothing else that the key has signed can pass for an order


class WallOrder(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    session: str
    clock_s: float
    number: int = Field(ge=1, lt=2**53)
    order: OrderKind
    value: float | None = None


class _Envelope(BaseModel):
    model_config = ConfigDict(extra="forbid")

    signed: str  # the order's JSON as text, so that both ends sign the same bytes
    hmac: str


class Refusal(StrEnum):
    OVERSIZED = "oversized"
    MALFORMED = "malformed"
    NO_KEY = "no_key"  # the car has none
    FORGED = "forged"
    OTHER_SESSION = "other_session"
    REPEATED = "repeated"
    EXPIRED = "expired"


def signed(key: bytes, seen: State, number: int, kind: OrderKind, value: float | None = None) -> bytes:
    """The payload for the topic `orders`. `seen` is the newest state from the car."""
    order = WallOrder(session=seen.session, clock_s=seen.clock_s, number=number, order=kind, value=value)
    text = order.model_dump_json(exclude_none=True)
    return _Envelope(signed=text, hmac=_signature(key, text)).model_dump_json().encode()


def _signature(key: bytes, text: str) -> str:
    return hmac.new(key, _PURPOSE + text.encode(), "sha256").hexdigest()


class OrderGate:
    """The car's end. `life_s` is on the clock of its states."""

    def __init__(self, key: bytes | None, session: str, life_s: float, last_number: int = 0) -> None:
        self._key, self.session, self._life_s, self.last_number = key, session, life_s, last_number

    def check(self, payload: bytes, clock_s: float) -> WallOrder | Refusal:
        """Lets each order through once."""
        if len(payload) > MOST_ORDER_BYTES:
            return Refusal.OVERSIZED
        if self._key is None:
            return Refusal.NO_KEY
        try:
            envelope = _Envelope.model_validate_json(payload)
            if not hmac.compare_digest(
                envelope.hmac.encode(), _signature(self._key, envelope.signed).encode()
            ):
                return Refusal.FORGED
            order = WallOrder.model_validate_json(envelope.signed)
        except ValidationError:
            return Refusal.MALFORMED
        if order.session != self.session:
            return Refusal.OTHER_SESSION
        if order.number <= self.last_number:
            return Refusal.REPEATED
        if abs(clock_s - order.clock_s) > self._life_s:
            return Refusal.EXPIRED
        self.last_number = order.number
        return order
