"""The live supervisor as a command: what it says on starting and stopping."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from controller.config.published import AS_PUBLISHED
from controller.runtime.configuration import RuntimeConfig
from controller.runtime.forking import say
from controller.runtime.live import Running, run_live


def run_in_console(
    config: RuntimeConfig,
    log: Path,
    speed: float,
    fresh: bool,
    view: bool,
    as_json: bool,
    warned: Sequence[str] = (),
) -> int:
    """Gives the exit status. `warned` are the warnings that loading the race gave."""
    if view:
        from controller.runtime.view import live_view

    @contextmanager
    def watch(running: Running) -> Iterator[None]:
        warnings = [*warned, *_greet(running)]
        with ExitStack() as stack:
            if view:
                stack.enter_context(live_view(running))
            yield
        _sum_up(running, as_json, warnings + running.link_warnings)

    return run_live(config, log, speed, fresh, watch)


def _warn(warning: str) -> str:
    say(f"warning: {warning}")
    return warning


def _greet(running: Running) -> list[str]:
    """Gives its warnings."""
    warnings = [_warn(each) for each in running.supervisor.decoders.can.warnings]
    say(f"{'Resumed from' if running.resumed else 'Logging to'} {running.writer.path}. Ctrl-C stops.")
    if running.supervisor.config.setup.as_published:
        say(AS_PUBLISHED)
    timing = running.supervisor.config.links.timing
    if timing.port and not timing.car:
        warnings.append(_warn("without links.timing.car, our own car counts as a rival"))
    return warnings


def _sum_up(running: Running, as_json: bool, warnings: list[str]) -> None:
    """The counts are since the last restart."""
    counts, writer = running.supervisor.counts, running.writer
    if writer.lost:
        warnings.append(_warn(f"{writer.path}: {writer.lost} records could not be written ({writer.error})"))
    if counts.table_failures:
        warnings.append(
            _warn(f"the tables failed {counts.table_failures} times, and then answered without the rivals")
        )
    if running.restarts:
        warnings.append(f"the supervisor ended and was started again (restarts: {running.restarts})")
    facts = {"resumed": running.resumed, "restarts": running.restarts, "records_lost": writer.lost}
    facts["as_published"] = running.supervisor.config.setup.as_published
    words = (
        f"Stopped after {counts.frames:,} frames and {counts.commands} commands"
        f"{' since the last restart' if running.restarts else ''}: "
        f"{counts.fallbacks} fallbacks, {counts.deadline_misses} missed deadlines"
    )
    print(json.dumps(asdict(counts) | facts | {"warnings": warnings}) if as_json else words, flush=True)
