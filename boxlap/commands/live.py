"""Commands that run the supervisor: `run`, `hil` and `replay`."""

import gc
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from boxlap.commands.bundled import bundle_command, open_bundle
from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    LinksOption,
    PolicyOption,
    PublishedOption,
    RaceArgument,
    SeedOption,
    TimingOption,
    TrackOption,
    open_race,
    policy_named,
)
from boxlap.commands.wall import WallOption, address, rehearsal
from controller.errors import InputError

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Keep the logs here, with result.json and report.html."),
]


def run(
    race: Annotated[
        Path | None,
        typer.Argument(metavar="[RACE]", help="A race file or a bundle. Without it, the built-in hour."),
    ] = None,
    log: Annotated[Path, typer.Option(help="The log to append to, and to resume from.")] = Path(
        "boxlap.jsonl"
    ),
    fresh: Annotated[bool, typer.Option("--fresh", help="Do not resume from the log.")] = False,
    view: Annotated[bool, typer.Option("--view", help="Show the live view.")] = False,
    links: LinksOption = None,
    speed: Annotated[float, typer.Option(help="How much faster than real time a bench runs the race.")] = 1.0,
    policy: PolicyOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The supervisor on live CAN and serial links, until a signal stops it."""
    gc.disable()  # until the control loop starts: a cold start mid-race must be quick
    _check(speed, policy)
    from boxlap.output import warned
    from controller.runtime.console import run_in_console

    if race and race.is_dir():
        if car or track or timing or column or duration:
            raise InputError(
                race, "a bundle's car, track and duration are fixed; bundle again to change them"
            )
        config = open_bundle(race, policy, links)
        if as_published and not config.setup.as_published:
            raise InputError(race, "is not a bundle of the paper's method; bundle again with --as-published")
    else:
        loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
        config = loaded.runtime_config(policy_named(loaded.policy_name(policy)), links)
    raise typer.Exit(run_in_console(config, log, speed, fresh, view, json, warned.so_far()))


def hil(
    race: RaceArgument = None,
    speed: Annotated[float, typer.Option(help="Times real time. Deadlines shrink to match.")] = 1.0,
    fault: Annotated[
        list[str] | None, typer.Option(help="A fault to inject, or `all`. Repeat for more.")
    ] = None,
    wall: WallOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    junit: Annotated[Path | None, typer.Option(help="Write the checks as JUnit XML.")] = None,
    max_latency_ms: Annotated[
        float | None, typer.Option(help="Fail if the solver ever answers later.")
    ] = None,
    max_recovery_s: Annotated[float, typer.Option(help="Fail if a killed supervisor takes longer.")] = 2.0,
    bundle: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Race this bundle, made from the same race.")
    ] = None,
    python: Annotated[Path | None, typer.Option(metavar="EXE", help="The Python that runs --bundle.")] = None,
    policy: PolicyOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """A race against `run` over real links. Exits 1 if a limit is broken."""
    _check(speed, policy)
    page = None if wall is None else address("--wall", wall)
    from boxlap.output import hil_views, json_text, terminal
    from controller.config.store import make_folder, write_text
    from hil.bench import bench, recording, verdict
    from hil.bench.faults import faults_named

    faults = faults_named(fault or [])
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    policy = loaded.policy_name(policy)
    if junit:
        make_folder(junit.parent)
    # The supervisor is given the duration, never the timing file: it must learn of the rivals from its feed.
    command = [sys.executable, "-m", "boxlap", "run", str(loaded.path), "--policy", policy]
    for option, value in (("--car", car), ("--track", track), ("--duration", loaded.duration_s)):
        command += [option, str(value)] if value else []
    command += ["--as-published"] if as_published else []
    if bundle or python:
        command = bundle_command(bundle, python, loaded, policy)
    trial = bench.Trial(loaded.scenario, loaded.file, loaded.path, command, speed, faults, seed)
    with _folder(out) as folder, rehearsal(page, loaded, folder) as broker:
        trial = replace(trial, broker=broker)
        with terminal.progress_bar("Racing on the bench") as progress:
            outcome = bench.run_bench(trial, folder, progress)
    checks = verdict.checks(trial, outcome, verdict.BenchLimits(max_recovery_s, max_latency_ms))
    document = hil_views.document(trial, outcome, checks)
    if out:
        json_text.write_result(out, document)
        recording.export(out / bench.LOG_NAME, out)
    if junit:
        write_text(junit, verdict.junit_xml(checks))
    terminal.show(json, document, lambda: hil_views.text(trial, outcome, document))
    if out:
        from boxlap.output import report

        report.benched(out, loaded, policy, seed, outcome, document)
    raise typer.Exit(0 if document["passed"] else 1)


def replay(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="CAN, NMEA and RMonitor logs, or a run's log.")
    ],
    race: Annotated[Path | None, typer.Option(help="The race file. Without it, the built-in hour.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Pace it at this times real time. Without, flat out; with --wall, 1.")
    ] = None,
    wall: WallOption = None,
    offset: Annotated[
        list[str] | None,
        typer.Option(metavar="LOG=SECONDS", help="How long after the first log this one starts."),
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(help="An earlier run's log. Exits 1 if a decision differs.")
    ] = None,
    out: OutOption = None,
    links: LinksOption = None,
    policy: PolicyOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """Recorded telemetry through the supervisor."""
    _check(speed, policy)
    page = None if wall is None else address("--wall", wall)
    speed = speed or (1.0 if page else None)
    from boxlap.output import json_text, replay_views, terminal
    from controller.runtime.log.reader import decisions_in
    from controller.runtime.log.writer import LogWriter
    from hil.bench import replay as replayer
    from hil.bench.bench import LOG_NAME
    from hil.logs.merge import merge, offsets_named
    from hil.logs.read import open_log

    opened, offsets_s = [open_log(path) for path in logs], offsets_named(logs, offset or [])
    earlier = decisions_in(compare) if compare else None
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    policy = loaded.policy_name(policy)
    with _folder(out) as folder, rehearsal(page, loaded, folder) as broker:
        config = loaded.runtime_config(policy_named(policy), links)
        terminal.step("Replaying")
        with closing(LogWriter(folder / LOG_NAME, race=config.fingerprint)) as writer:
            supervisor = replayer.replay(
                config, merge(opened, offsets_s), writer.write, speed, compare, broker
            )
        decisions = decisions_in(folder / LOG_NAME)
    differences = None if earlier is None else replayer.differences(earlier, decisions)
    document = replay_views.document(supervisor, opened, decisions, differences)
    if out:
        json_text.write_result(out, document)
    terminal.show(json, document, lambda: replay_views.text(document))
    if out:
        from boxlap.output import report

        report.replayed(out, loaded, config, policy, speed, document)
    raise typer.Exit(1 if differences else 0)


def _check(speed: float | None, policy: str | None) -> None:
    """It comes before the supervisor is imported, which only Linux can do."""
    from codegen.platforms import check_platform

    check_platform()
    from controller.runtime.options import check_speed

    check_speed(speed)
    if policy is not None:
        policy_named(policy)


@contextmanager
def _folder(out: Path | None) -> Iterator[Path]:
    """For a supervisor's log: `--out`, or one that is removed afterwards."""
    from tempfile import TemporaryDirectory

    from controller.config.store import make_folder
    from hil.bench.bench import LOG_NAME

    if out is None:
        with TemporaryDirectory(prefix="boxlap-") as scratch:
            yield Path(scratch)
        return
    make_folder(out)
    if (out / LOG_NAME).exists():
        raise InputError(out, "holds an earlier run; choose another folder")
    yield out
