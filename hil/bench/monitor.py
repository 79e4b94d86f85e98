"""Listens to the supervisor from outside, and judges each mini-sector as the car reaches it."""

import time
from collections import defaultdict
from dataclasses import dataclass, field, replace

from controller.config.race import Deadlines
from controller.links.events import Frame
from controller.links.output_decoder import OutputDecoder
from controller.links.outputs import Acknowledgement, ChargeOrder, Heartbeat, SectorCommand, StopWork
from controller.model.decision import Source
from controller.model.ledger import NO_WORK, Work
from hil.bench.faults import Fault

SILENCE_S = 1.5  # without a heartbeat for this long, a car must take the outputs as invalid

Key = tuple[int, int]  # lap and mini-sector


@dataclass
class Observed:
    """Race times, except where a name says real."""

    sectors: int = 0
    invalid: list[Key] = field(default_factory=list)  # no timely command, and the outputs said so
    missed: list[Key] = field(default_factory=list)  # no timely command, and no warning
    misplaced: list[Key] = field(default_factory=list)  # valid commands for somewhere that the car is not
    fallbacks: int = 0
    least_margin_s: float = float("inf")
    answered_real_s: dict[Key, float] = field(default_factory=dict)  # when the solver's command was whole
    # After each kill, by its fault; infinite until the outputs are valid again.
    recoveries_real_s: dict[Fault, list[float]] = field(default_factory=lambda: defaultdict(list))


class BusMonitor:
    def __init__(self, deadlines: Deadlines, sectors: int, id_offset: int) -> None:
        self._deadlines, self._sectors, self._decoder = deadlines, sectors, OutputDecoder(id_offset)
        self.observed = Observed()
        self._commands: dict[Key, tuple[SectorCommand, float]] = {}  # the latest, and when the first came
        self._charge: ChargeOrder | None = None
        self._work = StopWork(valid=False)
        self.replies: dict[int, bool] = {}  # to orders over CAN, by number: whether each was accepted
        self._checkpoint = -1
        self.stopped_s = 0.0  # how long the car's clock has stood
        self.parked = False  # past the flag
        self._heard_s = self._invalid_s = -float("inf")
        self._killed: tuple[Fault, float] | None = None  # and since when, in real time

    @property
    def ready_to_start(self) -> bool:
        return (1, 0) in self._commands and self._commands[1, 0][0].source is Source.SOLVER

    @property
    def awaits_recovery(self) -> bool:
        return self._killed is not None

    def killed(self, fault: Fault, real_s: float) -> None:
        self._killed = fault, real_s
        self.observed.recoveries_real_s[fault].append(float("inf"))

    def unplugged(self) -> None:
        """No recovery can be heard, so its time counts from when the adapter is back."""
        self._killed = self._killed and (self._killed[0], time.monotonic())

    def listen(self, frames: list[Frame], time_s: float) -> None:
        if time_s - self._heard_s > SILENCE_S:
            self._invalid_s = time_s
        for frame in frames:
            match self._decoder.decode(frame):
                case Heartbeat(valid=valid):
                    self._heartbeat(valid, time_s)
                case SectorCommand(valid=True) as command:
                    self._command(command, time_s)
                case ChargeOrder(valid=True) as order:
                    self._charge = order
                case StopWork(valid=True) as work:
                    self._work = work
                case Acknowledgement(number, _, accepted, from_wall=False):
                    self.replies[number] = accepted

    def command(self, lap: int, sector: int, time_s: float) -> SectorCommand | None:
        observed, key = self.observed, (lap, sector)
        self._checkpoint = (lap - 1) * self._sectors + sector
        command, first_s = self._commands.pop(key, (None, float("inf")))
        observed.sectors += 1
        observed.fallbacks += command is not None and command.source is Source.FALLBACK
        if time_s - first_s >= self._deadlines.margin_s(sector):
            observed.least_margin_s = min(observed.least_margin_s, time_s - first_s)
        elif self._invalid_s >= time_s - self._deadlines.notice_s(sector):
            observed.invalid.append(key)
        else:
            observed.missed.append(key)
        return command

    def charge_order(self, lap: int) -> ChargeOrder | None:
        """In the world's time."""
        if self._charge is None or self._charge.lap != lap:
            return None
        order, stopped_s = self._charge, self.stopped_s
        return replace(
            order,
            stop_at_s=order.stop_at_s + stopped_s,
            end_at_s=order.end_at_s and order.end_at_s + stopped_s,
        )

    def work(self, lap: int) -> Work:
        """For the stop before a lap."""
        return self._work.work if self._work.lap == lap - 1 else NO_WORK

    def _heartbeat(self, valid: bool, time_s: float) -> None:
        self._heard_s = time_s
        if not valid:
            self._invalid_s = time_s
        # A car that has parked while the supervisor was down cannot be placed until it moves.
        if self._killed is not None and (valid or self.parked):
            (fault, killed_s), self._killed = self._killed, None
            self.observed.recoveries_real_s[fault][-1] = time.monotonic() - killed_s

    def _command(self, command: SectorCommand, time_s: float) -> None:
        key = (command.lap, command.sector)
        ahead = (command.lap - 1) * self._sectors + command.sector - self._checkpoint
        if not -1 <= ahead <= 2:
            self.observed.misplaced.append(key)
        elif ahead > 0:
            self._commands[key] = (command, self._commands.get(key, (None, time_s))[1])
            if command.source is Source.SOLVER:
                self.observed.answered_real_s.setdefault(key, time.monotonic())
