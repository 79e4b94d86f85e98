"""What is on the wire: the commands in force, their repeats, and the cues for the driver and the crew."""

import math
from dataclasses import replace

from controller.config.cautions import Caution
from controller.estimation.sensors.estimate import SensorEstimate
from controller.links.counts import Counts, Rejection
from controller.links.events import Frame
from controller.links.output_encoder import OutputEncoder
from controller.links.outputs import (
    ChargeOrder,
    DriverCue,
    Heartbeat,
    NextStop,
    Output,
    SectorCommand,
    StopWork,
)
from controller.runtime import outputs
from controller.runtime.box import has_work
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.coverage import Coverage
from controller.runtime.progress import Progress
from controller.runtime.scheduler import Scheduler

_RESEND_S = 0.3  # frames get lost, so an order is repeated until it is in force
_REPEAT_AMENDED_S = 1.5
_NOISY_S = 5.0  # after a damaged frame
_NEXT_STOP_EVERY_S = 1.0
_NO_CUE = DriverCue(0.0, lift=False, valid=False)


class Transmitter:
    """Times are on the events' clock. `heard` counts the frames that come in."""

    def __init__(self, config: RuntimeConfig, scheduler: Scheduler, heard: Counts) -> None:
        self._setup, self._scheduler, self._heard = config.setup, scheduler, heard
        self._encoder, self._outbox = OutputEncoder(config.links.can.output_id_offset), list[Frame]()
        self._resend_s = self._next_stop_s = self._amended_s = self._noisy_until_s = -math.inf
        self._damaged_frames = 0

    def begin(self, now: SensorEstimate, progress: Progress, coverage: Coverage) -> None:
        """For each race, and after a restart."""
        self._now, self._progress, self._coverage, stop = now, progress, coverage, progress.stop
        self._commands: dict[int, SectorCommand] = {}  # the last two, by checkpoint
        self.caution: Caution | None = None  # that they allow for
        self._charge: ChargeOrder | None = None
        if stop.until_s is not None:
            order = ChargeOrder(stop.lap, stop.until_s, stop.is_final, True)
            self._charge = replace(order, power_w=stop.power_w, end_at_s=stop.charge_ends_s)

    @property
    def command(self) -> SectorCommand | None:
        return self._commands[max(self._commands)] if self._commands else None

    def frames(self) -> list[Frame]:
        """Since the last call."""
        frames, self._outbox = self._outbox, []
        return frames

    def send(self, output: Output, now_s: float) -> None:
        self._outbox += self._encoder.encode(output, now_s)

    def issue(self, checkpoint: int, command: SectorCommand, caution: Caution | None, now_s: float) -> None:
        """`caution` is the one that it was made for."""
        progress, self._resend_s = self._progress, now_s + _RESEND_S
        if caution is not self.caution:  # the flag has changed during the solve
            command = outputs.amended(self._setup, progress, command, self.caution)
        self._commands = {key: each for key, each in self._commands.items() if key == checkpoint - 1}
        progress.targets_mps = {
            key: each for key, each in progress.targets_mps.items() if key == checkpoint - 1
        }
        self._command(checkpoint, command, now_s)

    def issue_charge(self, order: ChargeOrder, now_s: float) -> None:
        self._charge, self._resend_s = order, now_s + _RESEND_S
        self._send_charge(order, now_s)

    def amend(self, now_s: float) -> None:
        """Withdraws any action that is on the wire, without waiting for the new plan or for valid inputs."""
        self.caution, self._amended_s = self._now.flags.caution, now_s
        for checkpoint, command in self._commands.items():
            if self._coverage.stands(checkpoint):
                self._command(
                    checkpoint, outputs.amended(self._setup, self._progress, command, self.caution), now_s
                )

    def beat(self, beat: Heartbeat, now_s: float) -> None:
        now, progress, valid = self._now, self._progress, beat.valid
        self.send(beat, now_s)
        race_s = now.clock.at(now_s) or 0.0
        self.send(outputs.driver_cue(self._scheduler, now, progress, race_s) if valid else _NO_CUE, now_s)
        if now_s >= self._next_stop_s:
            self._next_stop_s = now_s + _NEXT_STOP_EVERY_S
            self.send(outputs.next_stop(self._setup, progress) if valid else NextStop(valid=False), now_s)
            if has_work(self._setup):
                self.send(outputs.stop_work(now, progress) if valid else StopWork(valid=False), now_s)

    def farewell(self, now_s: float) -> list[Frame]:
        self._next_stop_s = now_s
        self.beat(Heartbeat(valid=False), now_s)
        return self.frames()

    def repeat(self, now_s: float) -> None:
        """A command needs all of its frames and nothing confirms it, so a noisy bus gets two copies."""
        if now_s < self._resend_s:
            return
        rejected, now = self._heard.rejected, self._now
        damaged = rejected[Rejection.CHECKSUM] + rejected[Rejection.COUNTER]
        if damaged > self._damaged_frames:
            self._damaged_frames, self._noisy_until_s = damaged, now_s + _NOISY_S
        self._resend_s = now_s + _RESEND_S
        in_force_too = now.in_box or now_s < self._amended_s + _REPEAT_AMENDED_S
        for checkpoint, each in [*self._commands.items()] * (1 + (now_s < self._noisy_until_s)):
            if self._coverage.stands(checkpoint) and (in_force_too or checkpoint > self._coverage.checkpoint):
                self.send(each, now_s)
        if now.in_box and self._charge and self._charge.lap == self._progress.stop.lap:
            self._send_charge(self._charge, now_s)

    def _command(self, checkpoint: int, command: SectorCommand, now_s: float) -> None:
        self._commands[checkpoint], self._progress.targets_mps[checkpoint] = command, list(command.target_mps)
        if self._coverage.stands(checkpoint):  # the estimate may have jumped during the solve
            self.send(command, now_s)

    def _send_charge(self, order: ChargeOrder, now_s: float) -> None:
        """The car is told the time on its own clock, which may have stood."""
        behind_s = self._now.official_behind_s
        if has_work(self._setup):
            self.send(outputs.stop_work(self._now, self._progress), now_s)
        end_at_s = order.end_at_s and order.end_at_s - behind_s
        self.send(replace(order, stop_at_s=order.stop_at_s - behind_s, end_at_s=end_at_s), now_s)
