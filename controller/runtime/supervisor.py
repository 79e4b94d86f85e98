"""The supervisor: events go in and frames come out. Time is an argument, on the events' clock."""

from collections.abc import Callable, Set
from dataclasses import dataclass

from controller.estimation.rivals import Rivals
from controller.estimation.sensors.estimate import SensorEstimate
from controller.estimation.sensors.fusion import GPS, SensorFusion
from controller.links.decoders import Decoders
from controller.links.events import Chunk, Event, Frame, Link
from controller.links.outputs import (
    Heartbeat,
    SectorCommand,
)
from controller.model.decision import Source
from controller.model.messages import Charge
from controller.model.orders import Order
from controller.model.signals import Signal
from controller.runtime import outputs
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.coverage import Coverage
from controller.runtime.dispatch import Dispatcher
from controller.runtime.log.reader import Record
from controller.runtime.log.state import Snapshot, read_state, state_record
from controller.runtime.order_book import Ticket
from controller.runtime.order_desk import OrderDesk, Receipt, wall_orders
from controller.runtime.progress import Progress
from controller.runtime.request import SolveRequest, SolveResult
from controller.runtime.scheduler import ScheduledSolve, Scheduler
from controller.runtime.transmitter import Transmitter
from controller.runtime.worker import Worker

HEARTBEAT_S = 0.2
_LINK_SILENT_S = 5.0
_STATE_EVERY_S = 20.0  # at most, as during a stop; it is also recorded with each order
_MOTION = (Signal.SPEED, Signal.DISTANCE, GPS)

Recorder = Callable[..., None]  # a record's kind, and its content as keywords


@dataclass
class CommandCounts:
    frames: int = 0
    commands: int = 0
    fallbacks: int = 0
    table_failures: int = 0
    deadline_misses: int = 0
    margin_s: float | None = None  # of the last answer, before its deadline
    least_margin_s: float | None = None


def _phase(now: SensorEstimate) -> tuple[bool, bool, int | None]:
    """A restart could not make up for not knowing these, so a change is recorded at once."""
    return now.started, now.clock.is_stopped, now.final_lap


class Supervisor:
    def __init__(self, config: RuntimeConfig, worker: Worker, wait_s: float = 0.0) -> None:
        """With `wait_s`, time stands still for up to that long in each solve, as a flat-out replay needs."""
        self.config, self._wait_s = config, wait_s
        self.record: Recorder = lambda kind, **content: None
        self.receipt: Callable[[], Receipt] = lambda: lambda: True
        self.decoders = Decoders(config.links, config.links_file, config.extra_frames)
        self.estimator = SensorFusion(config.setup, config.links.timing.car)
        self.dispatcher = Dispatcher(config.setup, config.policy, worker)
        self.scheduler = Scheduler(config.setup, config.deadlines, config.links.timing.car)
        self._wire = Transmitter(config, self.scheduler, self.decoders.can.counts)
        self.counts = CommandCounts()
        self.tables_only_s: Set[float] = frozenset()  # requests asked at these race times skip the solver
        self.heartbeat = Heartbeat(valid=False)
        self._beat_s = self._recorded_s = -float("inf")
        self._awaits_solver = False
        self._must_warn = False  # of a miss, in the next heartbeat
        self._recorded_phase = _phase(self.estimator.now)
        self._begin(Progress())

    def _begin(self, progress: Progress) -> None:
        """Takes up the race that the estimator has."""
        self._estimate, self.progress = self.estimator.now, progress
        self._coverage = Coverage(self.scheduler, self._estimate, progress)
        self.desk = OrderDesk(self.estimator, progress.orders)
        self.settled: tuple[SolveRequest, SolveResult] | None = None  # the last
        self._wire.begin(self._estimate, progress, self._coverage)
        self._item: ScheduledSolve | None = None
        self._missed: int | None = None  # the last checkpoint to be counted as a miss

    @property
    def command(self) -> SectorCommand | None:
        return self._wire.command

    def resume(self, record: Record) -> bool:
        """Goes on from a `state` record of the log, if that is of this race."""
        state = read_state(record)
        if state is None or state.race != self.config.fingerprint:
            return False
        self.estimator.now, self.decoders.timing.numbers = state.estimate, state.car_numbers
        if not state.estimate.started:  # the race may have begun since, so the flag of the grid is no guide
            state.estimate.flags.flag = state.estimate.flags.feed_flag = None
        self._begin(state.progress)
        self.scheduler.recall_rivals(state.estimate, state.progress, state.rival_stops)
        self.desk.resume()
        self.progress.resume()
        return True

    def take(self, event: Event) -> None:
        self.counts.frames += isinstance(event, Frame)
        moved = self.estimator.take(self.decoders.decode(event), event.time_s)
        if self.estimator.now is not self._estimate:  # another race has begun
            self.scheduler.rivals = Rivals.on(self.config.setup.circuit)
            self._begin(Progress(orders=self.progress.orders.for_another_race()))
        while self.estimator.pressed:
            self._take_order(self.estimator.pressed.pop(0), False, event.time_s)
        if isinstance(event, Chunk) and event.link is Link.ORDERS:
            for order in wall_orders(event.data):
                self._take_order(order, True, event.time_s)
        if self._estimate.started and self._estimate.flags.caution is not self._wire.caution:
            self._beat_s = event.time_s
            self._wire.amend(event.time_s)
        if moved and self._inputs_valid(event.time_s):
            if not self.heartbeat.valid and self.progress.memory.target and self._coverage.is_commanded:
                self._beat_s = event.time_s  # good news need not wait for the next beat
            for checkpoint in self._coverage.newly_missed():
                self._miss(checkpoint, event.time_s)
            self._consider(event.time_s)

    def tick(self, now_s: float) -> list[Frame]:
        """Call it often. It gives the frames to send."""
        if self._item is not None or not self.dispatcher.worker.idle or now_s >= self._beat_s:
            self._poll(now_s)
        if now_s >= self._beat_s:
            self._beat_s = now_s + HEARTBEAT_S
            self._beat(now_s)
        return self._wire.frames()

    def farewell(self, now_s: float) -> list[Frame]:
        """The last frames before a shutdown: nothing is valid any more."""
        return self._wire.farewell(now_s)

    def _take_order(self, order: Order, from_wall: bool, now_s: float) -> None:
        if ticket := self.desk.take(order, from_wall, now_s):
            self._record_order("crew_order", ticket, now_s)
            self._record_state(now_s)
            if self._inputs_valid(now_s):
                self._consider(now_s)

    def _record_order(self, kind: str, ticket: Ticket, now_s: float, **more: object) -> None:
        sender = {"source": "wall" if ticket.from_wall else "can", "number": ticket.number}
        self.record(
            kind,
            time_s=self._estimate.clock.at(now_s),
            **sender,
            order=ticket.kind,
            value=ticket.value,
            **more,
        )

    def _inputs_valid(self, now_s: float) -> bool:
        now, age_s, limits = self.estimator.now, self.estimator.age_s, self.config.deadlines
        is_swapping = now.in_box and self.progress.stop.work.swap  # a pack that is out reports nothing
        return (
            age_s(now_s, *_MOTION) <= limits.stale_s
            and (is_swapping or age_s(now_s, Signal.SOC, Signal.PACK_CURRENT) <= limits.battery_stale_s)
            and now.energy.energy_j is not None
            and (now.place.is_known if now.started else not self.estimator.may_have_missed_the_start(now_s))
        )

    def _miss(self, checkpoint: int, now_s: float) -> None:
        if checkpoint != self._missed:
            laps, sector = divmod(checkpoint, self.scheduler.checkpoints.sectors)
            self.counts.deadline_misses += 1
            self.record("miss", time_s=self._estimate.place.at_s, lap=laps + 1, mini_sector=sector + 1)
        self._missed, self._must_warn, self._beat_s = checkpoint, True, now_s

    def _consider(self, now_s: float) -> None:
        place = self.estimator.now.place
        if self._item is not None:
            # A request stays open until it is settled, or until the car reaches the place that it is about.
            waiting = self._estimate.in_box or not self._estimate.started
            if waiting or place.distance_m < self.scheduler.checkpoints.start_m(self._item.checkpoint):
                return
            self._poll(now_s, give_up=True)
        if not self._estimate.started and self._awaits_solver and self.dispatcher.worker.idle:
            self.progress.ordered = -1  # on the grid there is time to ask again
        item = self.scheduler.next(self.estimator.now, self.progress)
        if item is None or place.at_s is None:
            return
        observation = item.request.observation
        if item.due_s < place.at_s and not (item.is_repeat or observation.from_box or item.request.in_box):
            self._miss(item.checkpoint, now_s)
        self._item = item
        due_s, tables_only = now_s + item.due_s - place.at_s, item.asked_s in self.tables_only_s
        self._issue(item, self.dispatcher.ask(item.request, due_s, tables_only), now_s)
        if self._wait_s:
            self._poll(now_s, give_up=True)

    def _poll(self, now_s: float, give_up: bool = False) -> None:
        settled, item = self.dispatcher.poll(now_s, self._wait_s, give_up), self._item
        if settled is None or item is None:
            return
        self._item, reply, counts = None, settled.result.reply, self.counts
        self.settled = item.request, settled.result
        if not settled.trouble:
            self._issue(item, settled.result, now_s)
            counts.margin_s = item.due_s - (self.estimator.now.clock.at(now_s) or item.due_s)
            counts.least_margin_s = min(counts.margin_s, counts.least_margin_s or counts.margin_s)
        source = Source.FALLBACK if settled.trouble else reply.source
        self._awaits_solver = settled.trouble in ("unavailable", "late")
        counts.commands += 1
        counts.table_failures += settled.tables_failed
        counts.fallbacks += source is Source.FALLBACK
        observation = item.request.observation
        self.record(
            "order",
            asked_s=item.asked_s,
            time_s=observation.time_s,
            lap=observation.lap,
            mini_sector=observation.sector + 1,
            source=source,
            trouble=settled.trouble or None,
            tables_failed=settled.tables_failed,
            **(
                {"charge_s": reply.charge_s, "power_w": reply.power_w, "then_stand_s": reply.then_stand_s}
                if isinstance(reply, Charge)
                else {"box": reply.box}
            ),
        )
        if reply.decision:
            self.record("decision", **reply.decision.record())
        self._record_state(now_s)

    def _record_state(self, now_s: float) -> None:
        self._recorded_s, self._recorded_phase = now_s, _phase(self._estimate)
        state = Snapshot(
            self.config.fingerprint,
            self.estimator.now,
            self.progress,
            self.scheduler.rivals.stops(),
            self.decoders.timing.numbers,
        )
        self.record("state", **state_record(state))
        if self._item is None and (replies := self.desk.new_replies()):  # those of an open request may change
            for each in replies:
                self._record_order("reply", each, now_s, accepted=each.accepted, reason=each.reason)
            self.desk.hold(replies, self.receipt(), now_s)

    def _issue(self, item: ScheduledSolve, given: SolveResult, now_s: float) -> None:
        reply, observation, progress = given.reply, item.request.observation, self.progress
        progress.memory = given.memory
        is_next_lap = (
            observation.sector == 0 < item.checkpoint and self._coverage.checkpoint < item.checkpoint
        )
        progress.orders.apply(observation.orders, reply.replies, is_next_lap and not observation.from_box)
        if isinstance(reply, Charge):
            order, stop = (
                outputs.charge_order(self.scheduler.box, progress, observation, reply),
                progress.stop,
            )
            stop.until_s, stop.charge_ends_s = order.stop_at_s, order.end_at_s
            stop.is_final, stop.power_w, stop.work = reply.then_leave, reply.power_w, reply.work
            stop.ask_s, progress.memory_before = observation.time_s + reply.charge_s, None
            self._wire.issue_charge(order, now_s)
            return
        progress.ordered, progress.ordered_j = item.checkpoint, observation.energy_j
        progress.memory_before, progress.next_work = item.request.memory, reply.work
        source = Source.FALLBACK if self.dispatcher.is_open else reply.source
        command = outputs.sector_command(observation, reply, source)
        self._wire.issue(item.checkpoint, command, observation.caution, now_s)

    def _beat(self, now_s: float) -> None:
        now, age_s, command = self.estimator.now, self.estimator.age_s, self.command
        valid = self._inputs_valid(now_s)
        covered, self._must_warn = not self._must_warn and self._coverage.is_commanded, False
        beat = Heartbeat(
            valid=valid and covered and self.progress.memory.target is not None,
            can_ok=age_s(now_s, *Signal) <= self.config.deadlines.stale_s,
            gps_ok=age_s(now_s, GPS) <= _LINK_SILENT_S,
            timing_ok=age_s(now_s, "timing") <= _LINK_SILENT_S,
            solver_ok=self.dispatcher.worker.ready,
            fallback=self.heartbeat.fallback
            if self._item
            else command is not None and command.source is Source.FALLBACK,
        )
        if beat != self.heartbeat:
            self.record(
                "health", time_s=now.clock.at(now_s), **{name: getattr(beat, name) for name in beat.__slots__}
            )
        is_due = now_s >= self._recorded_s + _STATE_EVERY_S if beat.valid else self.heartbeat.valid
        self.heartbeat = beat
        if valid and now.started and self._item is None and (is_due or _phase(now) != self._recorded_phase):
            self._record_state(now_s)
        self._wire.beat(beat, now_s)
        is_over = self.scheduler.is_past_the_flag(now, self._coverage.checkpoint)
        if self._item is None:
            self.desk.give_up(now_s, is_over)
            if self.desk.has_new_replies:
                self._record_state(now_s)
        for reply in self.desk.release(now_s):
            self._wire.send(reply, now_s)
        if valid:
            self._wire.repeat(now_s)
