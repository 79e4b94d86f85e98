"""The live supervisor as a command: what it says on starting and stopping."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from controller.runtime.configuration import RuntimeConfig
from controller.runtime.forking import say
from controller.runtime.live import Running, run_live


def run_in_console(
    config: RuntimeConfig, log: Path, speed: float, fresh: bool, view: bool, as_json: bool
) -> int:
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

    return run_live(config, log, speed, fresh, watch)


def _greet(running: Running) -> None:
    for name, link in running.links.items():
        if not link.health.connected:
            say(f"warning: the {name} link is down, and will be retried: {link.health.error}")
    say(f"{'Resumed from' if running.resumed else 'Logging to'} {running.writer.path}. Ctrl-C stops.")
    timing = running.supervisor.config.links.timing
    if timing.port and not timing.car:
        say("warning: without links.timing.car, our own car counts as a rival")


def _sum_up(running: Running, as_json: bool) -> None:
    """The counts are since the last restart."""
    counts, writer = running.supervisor.counts, running.writer
    if writer.lost:
        say(f"warning: {writer.path}: {writer.lost} records could not be written ({writer.error})")
    if counts.table_failures:
        say(f"warning: the tables failed {counts.table_failures} times, and then answered without the rivals")
    facts = {"resumed": running.resumed, "restarts": running.restarts, "records_lost": writer.lost}
    words = (
        f"Stopped after {counts.frames:,} frames and {counts.commands} commands"
        f"{' since the last restart' if running.restarts else ''}: "
        f"{counts.fallbacks} fallbacks, {counts.deadline_misses} missed deadlines"
    )
    print(json.dumps(asdict(counts) | facts) if as_json else words, flush=True)
