"""The wall's state, and what it tells the car. It does no I/O of its own, and time is an argument."""

import math
import secrets
from dataclasses import dataclass

from boxlap.wall.field import Field
from boxlap.wall.journal import Journal
from boxlap.wall.order_book import OrderBook
from boxlap.wall.picture import Picture
from boxlap.wall.what_if import Live, NoAnswerError
from controller.links.radio.broker import Broker
from controller.links.radio.messages import ORDERS_TOPIC, OrderReply, Resend, decoded, encoded
from controller.model.setup import Setup

NOT_YET = "not connected yet"
_STALE_S = 2.0  # four states
_RESEND_S = 3.0
_OLDEST_PLANNING_S = 60.0  # of race time; the car sends one every 10 s


@dataclass(frozen=True, eq=False)
class WallConfig:
    name: str
    setup: Setup
    fingerprint: str
    broker: Broker
    our_class: str = ""
    grid_position: int = 1


class Wall:
    def __init__(self, config: WallConfig, journal: Journal) -> None:
        self.config, self.setup, self.journal = config, config.setup, journal
        self.id = secrets.token_hex(4)  # by which an open page knows that the wall has been started again
        self.picture, self.version = Picture(), 0  # which counts the news
        self.orders = OrderBook(config.setup, config.broker.key, config.broker.settings.order_life_s, journal)
        self.broker_trouble = NOT_YET
        self.stop_now_s: float | None = None  # how long a stop now would be, by the wall's own plan
        self._wants_everything, self._asked_at_s = True, -math.inf

    @property
    def stale_after_s(self) -> float:
        return _STALE_S / min(self.picture.speed, 1.0)

    def driver(self, index: int | None) -> str | None:
        drivers = self.setup.drivers
        return drivers[index].name if index is not None and 0 <= index < len(drivers) else None

    def field(self) -> Field:
        return Field(self.picture, self.setup, self.config.our_class, self.config.grid_position)

    def hear(self, topic: str, payload: bytes, at_s: float) -> None:
        """The topic is without its prefix."""
        picture, before = self.picture, (self.picture.state, self.picture.state_at_s)
        try:
            message = decoded(topic, payload)
            picture.take(message, at_s)
        except ValueError as error:
            self.journal.refused(f"a message on {topic}", "the broker", " ".join(str(error).split()))
            return
        self.version += 1
        if isinstance(message, OrderReply):
            self.orders.take(message, picture, at_s)
        if message is picture.state:  # nothing is retained, so what was sent in a silence must be sent again
            is_new = before[0] is None or before[0].session != picture.state.session
            self._wants_everything |= is_new or at_s - before[1] > self.stale_after_s

    def outgoing(self, at_s: float) -> list[tuple[str, bytes]]:
        """Call it often. It gives what to publish, by topic."""
        picture, order = self.picture, self.orders.due(self.picture, at_s)
        found = [(ORDERS_TOPIC, order)] if order else []
        if at_s - picture.state_at_s > self.stale_after_s:
            return found
        if self._wants_everything or at_s > self._asked_at_s + _RESEND_S:
            lacks_plan = picture.plan is None or len(picture.stints) < picture.plan.stint_count
            lacks_reply = any(
                each.has_arrived and at_s > each.sent_at_s + _RESEND_S for each in self.orders.waiting
            )
            lacks_more = lacks_plan or lacks_reply or not (picture.status and picture.standing)
            everything = self._wants_everything or lacks_more
            request = Resend(laps=picture.missing_laps(), everything=everything)
            self._wants_everything, self._asked_at_s = False, at_s
            found += [(Resend.topic, encoded(request))] if request.laps or everything else []
        return found

    def live(self, at_s: float) -> Live:
        picture, status = self.picture, self.picture.status
        if status and status.race != self.config.fingerprint:
            raise NoAnswerError("the car has another race file; start the wall with the same one")
        if status and status.finished:
            raise NoAnswerError("the race is over")
        if picture.planning is None:
            raise NoAnswerError("the car has not sent its state yet")
        if (age_s := at_s - picture.planning_at_s) > _OLDEST_PLANNING_S / min(picture.speed, 1.0):
            raise NoAnswerError(f"the car's last state is {age_s:.0f} s old")
        field = self.field()
        return Live(
            picture.planning,
            field.rivals,
            picture.time_s,
            picture.rival_stop_s,
            bool(field.our_class),
            picture.traffic_s,
        )
