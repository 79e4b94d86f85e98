"""The timetable of one stop: when the car may charge, and when the crew's work is done."""

import math
from collections.abc import Iterator, Sequence

from controller.config.cautions import Caution
from controller.model.ledger import Work
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from hil.world.periods import Period
from hil.world.result import Job, JobKind


class PitStop:
    def __init__(self, setup: Setup, periods: Sequence[Period], plugged_in_s: float) -> None:
        self._rules, self._tyres, self.plugged_in_s = setup.rules, setup.tyres, plugged_in_s
        reds = (each for each in periods if each.caution is Caution.RED)
        self._bans = [] if setup.rules.work_under_red else [(each.start_s, each.end_s) for each in reds]
        self.charges: list[Job] = []

    def working(self, from_s: float, time_s: float = math.inf) -> Iterator[tuple[float, float]]:
        """When work is allowed, as starts and lengths that add up to `time_s`."""
        for start_s, end_s in self._bans:
            if end_s <= from_s:
                continue
            if from_s + time_s <= start_s:
                break
            if from_s < start_s:
                yield from_s, start_s - from_s
                time_s -= start_s - from_s
            from_s = end_s
        yield from_s, time_s

    def chargeable(self, from_s: float, time_s: float, makes_up: bool) -> list[tuple[float, float]]:
        """The same for a charge. One that `makes_up` for a red flag goes on for that much longer."""
        if not self._rules.plugs_in:
            return []
        if makes_up and time_s > 0:
            return list(self.working(from_s, time_s))
        spans = (
            (start_s, min(span_s, time_s - (start_s - from_s))) for start_s, span_s in self.working(from_s)
        )
        return [(start_s, span_s) for start_s, span_s in spans if span_s > 0]

    def note_charge(self, start_s: float, end_s: float) -> None:
        if self.charges and self.charges[-1].end_s >= start_s - 1e-9:
            start_s = self.charges.pop().start_s
        self.charges.append(Job(JobKind.CHARGE, start_s, end_s))

    def may_charge_on(self, work: Work) -> bool:
        """Whether a car that must stay longer than it was told can be left on the charger."""
        limited = self._rules.max_charge_kwh or self._rules.max_charge_time
        return not limited and all(overlaps for *_, overlaps in self._changes(work))

    def jobs(self, work: Work) -> list[Job]:
        """All of the stop's, if the car charges no more."""
        jobs = list(self.charges)
        if work.swap:
            jobs += self._timed(JobKind.SWAP, self.plugged_in_s, self._rules.swap_time or 0.0)
        charged_s = jobs[-1].end_s if jobs else self.plugged_in_s
        for kind, time_s, overlaps in self._changes(work):
            jobs += self._timed(kind, self.plugged_in_s if overlaps else charged_s, time_s)
        return jobs

    def _changes(self, work: Work) -> Iterator[tuple[JobKind, float, bool]]:
        if work.driver is not None:
            yield JobKind.DRIVER, self._rules.driver_change_time, self._rules.driver_change_while_charging
        if work.tyres and self._tyres:
            yield JobKind.TYRES, self._tyres.change_time, self._tyres.change_while_charging

    def _timed(self, kind: JobKind, from_s: float, time_s: float) -> list[Job]:
        return [Job(kind, start_s, start_s + span_s) for start_s, span_s in self.working(from_s, time_s)]


def lane_loss_s(setup: Setup) -> float:
    """What an in-lap and an out-lap take beyond two base laps, under green and at the usual pace."""
    base_s, in_s, out_s = (
        setup.maps.reference.profile(kind, setup.usual_pace).elapsed_s.item(-1)
        for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT)
    )
    return in_s + out_s - 2 * base_s
