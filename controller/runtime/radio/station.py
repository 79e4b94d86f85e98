"""The car's end of the radio, without the network: what it sends and when, and what it lets in.

Time is an argument, on the events' clock.
"""

import math
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress

from controller.links.events import Chunk, Link
from controller.links.radio.broker import Broker
from controller.links.radio.link import STALLED_S, Packet
from controller.links.radio.messages import (
    ORDERS_TOPIC,
    Lap,
    Message,
    PlanPage,
    Resend,
    Standing,
    Status,
    encoded,
)
from controller.links.radio.signing import OrderGate, Refusal
from controller.model.orders import Order
from controller.runtime.order_book import Ticket
from controller.runtime.order_desk import wall_line
from controller.runtime.radio import telemetry
from controller.runtime.radio.laps import LapBook
from controller.runtime.radio.planning import planning_message
from controller.runtime.radio.tower import TimingTower
from controller.runtime.supervisor import Supervisor

_STATE_S, _STATUS_S, _PLANNING_S, _TOWER_S, _PLAN_S = 0.5, 5.0, 10.0, 1.0, 30.0
_LOOK_S = 0.1
_QUICKEST_REAL_S = 0.1  # between states, however fast a bench runs
_HEADER_BYTES, _SEGMENT_BYTES = 52, 1400  # TCP's with time stamps, and IP's
_MQTT_BYTES = 7
_REFUSALS_S, _REFUSALS_AT_ONCE = 10.0, 20  # so many are logged one by one; the others are then counted
_ALERT_S = 60.0  # after a refusal
# These change all the time, so they wait for the next status that is due.
_DRIFTING = {"energy_kwh", "margin_kwh", "battery_c", "motor_c", "drivers_s", "end_s"}


class Station:
    """States go out on time. All else takes turns at the rest of the rate, replies first."""

    def __init__(
        self, supervisor: Supervisor, broker: Broker, speed: float = 1.0, laps: Iterable[Lap] = ()
    ) -> None:
        """`laps` are those from before a restart."""
        self._supervisor, self._broker, self._speed = supervisor, broker, speed
        # A network is no quicker for a bench that runs fast.
        life_s, last = (
            broker.settings.order_life_s * max(speed, 1.0),
            supervisor.progress.orders.last_wall_number,
        )
        self._gate = OrderGate(broker.key, os.urandom(8).hex(), life_s, last)
        self._bytes_per_s, self._credit_bytes = broker.settings.max_kbit_s * 1000 / 8, 0.0
        self._began_s: float | None = None
        self._looked_s = self._refused_s = self._counted_s = -math.inf
        self._refused, self._logged, self._unlogged = 0, 0, Counter[Refusal]()
        self._sent_s: dict[str, float] = {}  # by topic
        self._is_up = False
        self._turns: deque[Callable[[float], Message | None]] = deque(
            [self._status, self._plan, self._planning, self._lap, self._tower]
        )
        self._begin(laps)

    def _begin(self, laps: Iterable[Lap]) -> None:
        self._estimate = self._supervisor.estimator.now
        self._laps = LapBook(self._supervisor, laps)
        self._timing = TimingTower(self._supervisor, self._laps)
        self._unsent_laps = set(self._laps.done)
        self._recent_laps: deque[tuple[float, int]] = deque(maxlen=200)  # with when each was sent
        self._wanted: tuple[tuple[int, int], ...] = ()
        self._start_over()

    def _start_over(self) -> None:
        """As for a wall that has heard nothing."""
        self._told: dict[int, Ticket] = {}
        self._last_status: Status | None = None
        self._last_standing: Standing | None = None
        self._pages: dict[int, PlanPage] = {}  # still to send, by first stint
        self._paged: object = None
        self._planned: object = None
        self._timing.forget()

    def receive(self, packets: Iterable[Packet], now_s: float) -> list[Chunk]:
        """The orders among them that are sound, as events."""
        events = []
        for topic, payload in packets:
            if topic != ORDERS_TOPIC:
                self._resend(payload, now_s)
            elif isinstance(checked := self._gate.check(payload, self._clock_s(now_s)), Refusal):
                self._refuse(checked, now_s)
            else:
                events.append(
                    Chunk(now_s, Link.ORDERS, wall_line(Order(checked.number, checked.order, checked.value)))
                )
        return events

    def due(self, now_s: float, is_up: bool) -> list[Packet]:
        """Call it often, also while the link is down."""
        if now_s < self._looked_s + _LOOK_S - 1e-3:
            return []
        earned_bytes, self._looked_s = self._bytes_per_s * min(now_s - self._looked_s, 1.0), now_s
        self._credit_bytes = min(self._credit_bytes, 0.0) + earned_bytes
        self._follow(now_s)
        if is_up != self._is_up:
            self._is_up = is_up
            self._start_over()
            lost_s = now_s - 2 * STALLED_S * max(self._speed, 1.0)  # a cut takes a while to show
            self._unsent_laps |= {lap for sent_s, lap in self._recent_laps if sent_s >= lost_s}
        packets = []
        if is_up and self._has_passed("state", max(_STATE_S, _QUICKEST_REAL_S * self._speed), now_s):
            state = telemetry.state(
                self._supervisor, self._laps, self._gate.session, self._clock_s(now_s), now_s
            )
            packets.append(self._packet(state, now_s))
        while is_up and self._credit_bytes > 0 and (message := self._next(now_s)):
            packets.append(self._packet(message, now_s))
        return packets

    def _clock_s(self, now_s: float) -> float:
        self._began_s = now_s if self._began_s is None else self._began_s
        return now_s - self._began_s

    def _follow(self, now_s: float) -> None:
        supervisor = self._supervisor
        if supervisor.estimator.now is not self._estimate:
            self._begin(())
        if lap := self._laps.follow(self._timing.places):
            self._unsent_laps.add(lap.lap)
            supervisor.record("lap", race_id=self._estimate.race_id, **lap.model_dump(exclude_none=True))
        if now_s >= self._counted_s + _REFUSALS_S:
            for cause, count in self._unlogged.items():
                self._record_refusal(cause, count, now_s)
            self._counted_s, self._logged, self._unlogged = now_s, 0, Counter()

    def _refuse(self, cause: Refusal, now_s: float) -> None:
        self._refused += 1
        if cause is Refusal.REPEATED:  # most likely the wall has not had its reply
            self._told = dict([*self._told.items()][:-2])
        elif cause is not Refusal.OTHER_SESSION:  # as the wall's own orders are, just after a restart
            self._refused_s = now_s
        if self._logged < _REFUSALS_AT_ONCE:
            self._logged += 1
            self._record_refusal(cause, 1, now_s)
        else:
            self._unlogged[cause] += 1

    def _record_refusal(self, cause: Refusal, count: int, now_s: float) -> None:
        self._supervisor.record("refusal", time_s=self._estimate.clock.at(now_s), cause=cause, count=count)

    def _resend(self, payload: bytes, now_s: float) -> None:
        with suppress(ValueError):
            wanted = Resend.model_validate_json(payload)
            self._wanted = wanted.laps or self._wanted
            if wanted.everything and self._has_passed(Resend.topic, _STATUS_S, now_s):
                self._sent_s[Resend.topic] = now_s
                self._start_over()

    def _has_passed(self, topic: str, period_s: float, now_s: float) -> bool:
        return now_s >= self._sent_s.get(topic, -math.inf) + period_s - _LOOK_S / 2

    def _packet(self, message: Message, now_s: float) -> Packet:
        payload, self._sent_s[message.topic] = encoded(message), now_s
        size = _MQTT_BYTES + len(self._broker.topic(message.topic)) + len(payload)
        self._credit_bytes -= size + _HEADER_BYTES * math.ceil(size / _SEGMENT_BYTES)
        return message.topic, payload

    def _next(self, now_s: float) -> Message | None:
        standing = telemetry.standing(self._supervisor)
        if standing != self._last_standing or self._has_passed(Standing.topic, _PLAN_S, now_s):
            self._last_standing = standing
            return standing
        told = self._supervisor.desk.told
        self._told = {serial: each for serial, each in self._told.items() if told.get(serial) == each}
        if untold := told.keys() - self._told.keys():
            self._told[max(untold)] = told[max(untold)]
            return telemetry.reply(self._supervisor, told[max(untold)])
        for _ in range(len(self._turns)):
            self._turns.rotate(-1)
            if message := self._turns[-1](now_s):
                return message
        return None

    def _status(self, now_s: float) -> Status | None:
        if not self._has_passed("look", max(_STATE_S, _QUICKEST_REAL_S * self._speed), now_s):
            return None
        self._sent_s["look"], alarmed = now_s, now_s < self._refused_s + _ALERT_S
        status, last = (
            telemetry.status(self._supervisor, self._laps, self._timing, self._speed, self._refused, alarmed),
            self._last_status,
        )
        is_same = last and last.model_dump(exclude=_DRIFTING) == status.model_dump(exclude=_DRIFTING)
        if is_same and not self._has_passed(Status.topic, _STATUS_S, now_s):
            return None
        self._last_status = status
        return status

    def _plan(self, now_s: float) -> PlanPage | None:
        """The first page goes first. The others keep their turns, so that new plans cannot starve them."""
        supervisor = self._supervisor
        target = supervisor.progress.memory.target
        gist = target and (supervisor.progress.memory.lap, target.kind, target.plan.stints)
        is_due = not self._pages and self._has_passed(PlanPage.topic, _PLAN_S, now_s)
        if not supervisor.dispatcher.is_open and (gist != self._paged or is_due):
            pages = {each.first_stint: each for each in telemetry.plan_pages(supervisor)}
            self._paged, self._pages = (
                gist,
                {key: pages[key] for key in (0, *self._pages, *pages) if key in pages},
            )
        return self._pages.pop(next(iter(self._pages))) if self._pages else None

    def _planning(self, now_s: float) -> Message | None:
        if (settled := self._supervisor.settled) is None:
            return None
        request, result = settled
        gist = (result.memory.orders, request.observation.caution, request.in_box)
        if gist == self._planned and not self._has_passed("planning", _PLANNING_S, now_s):
            return None
        self._planned = gist
        return planning_message(request.observation, request.in_box, result.memory)

    def _lap(self, now_s: float) -> Lap | None:
        """The newest first."""
        done = self._laps.done
        for first, last in self._wanted:
            self._unsent_laps |= {lap for lap in done if first <= lap <= last}
        self._wanted = ()
        self._unsent_laps &= done.keys()
        if not self._unsent_laps:
            return None
        self._unsent_laps.remove(lap := max(self._unsent_laps))
        self._recent_laps.append((now_s, lap))
        return done[lap]

    def _tower(self, now_s: float) -> Message | None:
        if not self._has_passed("rows", _TOWER_S, now_s):
            return None
        self._sent_s["rows"] = now_s
        return self._timing.news(now_s)
