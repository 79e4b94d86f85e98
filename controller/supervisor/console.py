"""The live supervisor as a command: what it says on starting and stopping."""

import json
import sys
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from controller.supervisor.live import Running, run_live
from controller.supervisor.mission import Mission


def run_in_console(mission: Mission, log: Path, speed: float, fresh: bool, view: bool, as_json: bool) -> None:
    with ExitStack() as stack:

        def watch(running: Running) -> None:
            for name, link in running.links.items():
                if not link.health.connected:
                    print(
                        f"warning: the {name} link is down, and will be retried: {link.health.error}",
                        file=sys.stderr,
                    )
            print(
                f"{'Resumed from' if running.resumed else 'Logging to'} {log}. Ctrl-C stops.", file=sys.stderr
            )
            if mission.links.timing.port and not mission.links.timing.car:
                print("warning: without links.timing.car, our own car counts as a rival", file=sys.stderr)
            if view:
                from controller.supervisor.view import live_view

                stack.enter_context(live_view(running))

        running = run_live(mission, log, speed, fresh, watch)
    tally, journal = running.supervisor.tally, running.journal
    if journal.lost:
        print(
            f"warning: {log}: {journal.lost} records could not be written ({journal.error})", file=sys.stderr
        )
    if as_json:
        print(json.dumps({**asdict(tally), "resumed": running.resumed, "records_lost": journal.lost}))
    else:
        print(
            f"Stopped after {tally.frames:,} frames and {tally.commands} commands: "
            f"{tally.fallbacks} fallbacks, {tally.deadline_misses} missed deadlines"
        )
