"""The live supervisor as a command: what it says on starting and stopping."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from controller.runtime.forking import say
from controller.runtime.live import Running, run_live
from controller.runtime.mission import Mission


def run_in_console(mission: Mission, log: Path, speed: float, fresh: bool, view: bool, as_json: bool) -> int:
    """Gives the exit status."""
    if view:
        from controller.runtime.view import live_view

    @contextmanager
    def watch(running: Running) -> Iterator[None]:
        _greet(running)
        with ExitStack() as stack:
            if view:
                stack.enter_context(live_view(running))
            yield
        _sum_up(running, as_json)

    return run_live(mission, log, speed, fresh, watch)


def _greet(running: Running) -> None:
    for name, link in running.links.items():
        if not link.health.connected:
            say(f"warning: the {name} link is down, and will be retried: {link.health.error}")
    say(f"{'Resumed from' if running.resumed else 'Logging to'} {running.journal.path}. Ctrl-C stops.")
    timing = running.supervisor.mission.links.timing
    if timing.port and not timing.car:
        say("warning: without links.timing.car, our own car counts as a rival")


def _sum_up(running: Running, as_json: bool) -> None:
    """The counts are since the last restart."""
    tally, journal = running.supervisor.tally, running.journal
    if journal.lost:
        say(f"warning: {journal.path}: {journal.lost} records could not be written ({journal.error})")
    if tally.table_failures:
        say(f"warning: the tables failed {tally.table_failures} times, and then answered without the rivals")
    facts = {"resumed": running.resumed, "restarts": running.restarts, "records_lost": journal.lost}
    words = (
        f"Stopped after {tally.frames:,} frames and {tally.commands} commands"
        f"{' since the last restart' if running.restarts else ''}: "
        f"{tally.fallbacks} fallbacks, {tally.deadline_misses} missed deadlines"
    )
    print(json.dumps(asdict(tally) | facts) if as_json else words, flush=True)
