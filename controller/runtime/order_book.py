"""The crew's orders on their way through the controller. A restart goes on from a copy."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from controller.model.orders import Order, OrderKind, Reply

_KEPT_ANSWERS = 8


@dataclass(frozen=True)
class Ticket:
    """An order, and what has become of it."""

    serial: int  # the controller knows it by this
    from_wall: bool  # or else over CAN
    number: int  # its sender's
    kind: OrderKind
    value: float | None
    taken_s: float  # on the events' clock
    accepted: bool | None = None
    reason: str = ""

    @property
    def order(self) -> Order:
        return Order(self.serial, self.kind, self.value)


@dataclass
class OrderBook:
    """An order is in the controller's memory or it waits, never both. So none is lost, or applied twice."""

    count: int = 0
    last_wall_number: int = 0
    waiting: list[Ticket] = field(default_factory=list)
    applied: list[Ticket] = field(default_factory=list)  # by the last command, which may be taken back
    answered: list[Ticket] = field(default_factory=list)  # the latest

    def apply(self, given: Iterable[Order], replies: Iterable[Reply]) -> None:
        """For each answer to a request: the solver's replaces that of the tables."""
        serials, by_serial = {each.number for each in given}, {each.number: each for each in replies}
        self.applied = [each for each in (*self.applied, *self.waiting) if each.serial in serials]
        self.waiting = [each for each in self.waiting if each.serial not in serials]
        for ticket in self.applied:
            reply = by_serial.get(ticket.serial, Reply(ticket.serial, False, "the controller gave no reply"))
            self.answer(ticket, reply.accepted, reply.reason)

    def take_back(self) -> None:
        self.waiting, self.applied = [*self.applied, *self.waiting], []

    def answer(self, ticket: Ticket, accepted: bool, reason: str = "") -> None:
        others = [each for each in self.answered if each.serial != ticket.serial]
        self.answered = [*others, replace(ticket, accepted=accepted, reason=reason)]
        del self.answered[: -max(_KEPT_ANSWERS, len(self.applied))]
