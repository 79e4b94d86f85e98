"""Recorded telemetry through the supervisor."""

import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from controller.errors import BoxlapError
from controller.links.events import Event
from controller.links.radio.broker import Broker
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.log.reader import Record, read_records
from controller.runtime.radio.radio import Radio
from controller.runtime.supervisor import Recorder, Supervisor
from controller.runtime.worker import Worker, WorkerLostError

_PATIENCE_REAL_S = 60.0
_NAP_REAL_S = 0.001
_SAME_PENALTY_S = 1e-6


def replay(
    config: RuntimeConfig,
    events: Iterable[Event],
    record: Recorder,
    speed: float | None = None,
    like: Path | None = None,
    broker: Broker | None = None,
) -> Supervisor:
    """Paced at `speed`, with real deadlines; without one, flat out, and time waits for each solve.

    Where the run with the log `like` had no answer from its solver, this one does without it too.
    With a `broker` it talks to a pit wall as the car does.
    """
    with Worker(config.setup, config.policy) as worker, ExitStack() as stack:
        try:
            worker.poll(_PATIENCE_REAL_S)
        except WorkerLostError:
            raise BoxlapError("the solvers' process could not start") from None
        supervisor = Supervisor(config, worker, 0.0 if speed else _PATIENCE_REAL_S)
        supervisor.record = record
        if like:
            orders = read_records(like, "order")
            supervisor.tables_only_s = {
                each["asked_s"] for each in orders if each["trouble"] and each["time_s"] > 0
            }
        radio = stack.enter_context(closing(Radio(supervisor, broker, speed or 1.0))) if broker else None

        def tick(now_s: float) -> None:
            for order in radio.poll(now_s) if radio else ():
                supervisor.take(order)
            supervisor.tick(now_s)

        origin: tuple[float, float] | None = None
        now_s = 0.0
        for event in events:
            origin = origin or (event.time_s, time.monotonic())
            while speed and (now_s := origin[0] + speed * (time.monotonic() - origin[1])) < event.time_s:
                tick(now_s)
                time.sleep(min((event.time_s - now_s) / speed, _NAP_REAL_S))
            supervisor.take(event)
            tick(event.time_s)
    return supervisor


@dataclass(frozen=True)
class Difference:
    """A decision in one run, against the other's for the same lap and mini-sector."""

    lap: int
    mini_sector: int
    earlier: str
    now: str


def differences(earlier: Sequence[Record], now: Sequence[Record]) -> list[Difference]:
    """Timing fields are not compared."""
    runs = [
        {(each["lap"], each["mini_sector"], each["interaction"]): each for each in run}
        for run in (earlier, now)
    ]
    found = []
    for key in sorted(runs[0].keys() | runs[1].keys()):
        one, other = (run.get(key) for run in runs)
        if one is None or other is None or not _same(one, other):
            found.append(Difference(key[0], key[1], _words(one), _words(other)))
    return found


def _same(one: Record, other: Record) -> bool:
    penalties_s, others_s = one["penalties_s"], other["penalties_s"]
    return (
        all(one[key] == other[key] for key in ("rival", "action", "source"))
        and penalties_s.keys() == others_s.keys()
        and all(abs(penalties_s[action] - others_s[action]) <= _SAME_PENALTY_S for action in penalties_s)
    )


def _words(decision: Record | None) -> str:
    if decision is None:
        return "none"
    penalty_s = decision["penalties_s"][decision["action"]]
    return f"{decision['action']}, car {decision['rival']}, {penalty_s:.3f} s ({decision['source']})"
