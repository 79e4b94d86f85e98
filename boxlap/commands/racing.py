"""Commands that race in the simulator: `simulate` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    JsonOption,
    PolicyOption,
    PublishedOption,
    RaceArgument,
    SeedOption,
    TimingOption,
    TrackOption,
    open_race,
    policy_named,
)
from controller.errors import InputError

if TYPE_CHECKING:
    from hil.montecarlo.compare import Workers

_MOST_RUNS = 1_000_000
_MOST_JOBS = 1024
_INTERRUPTED = 130

SolveOption = Annotated[
    bool, typer.Option("--solve", help="Solve each decision of a drawn run, in place of using the tables.")
]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html, CSV and JSON here.")]


def simulate(
    race: RaceArgument = None,
    policy: PolicyOption = None,
    seed: SeedOption = None,
    run: Annotated[
        int | None,
        typer.Option(metavar="SEED", help="Race this run of `compare --runs`, with all its draws."),
    ] = None,
    solve: SolveOption = False,
    explain: Annotated[bool, typer.Option("--explain", help="List each decision with its options.")] = False,
    out: OutOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """A whole race in closed loop."""
    from dataclasses import asdict, replace

    from boxlap.output import documents, json_text, race_views, terminal
    from controller.config.store import make_folder
    from controller.model.decision import Source
    from hil.montecarlo.draw import draw

    if run is not None and seed is not None:
        raise InputError("--run", "draws the outcomes too, so it cannot go with --seed")
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    chosen = policy_named(name := loaded.policy_name(policy))
    if out:
        make_folder(out)
    drawn = draw(loaded.scenario, run)
    if run is None:
        drawn = replace(drawn, luck=seed)
    source = Source.SOLVER if solve or run is None else Source.TABLES
    with terminal.progress_bar("Racing") as progress:
        result = drawn.race(chosen, source, progress=progress)
    document = {**documents.result(result), "policy": name, "seed": seed, "run": run}
    document |= {"model_error": asdict(drawn.model_error), **documents.mode(loaded.setup)}
    document["cone_solves"] = sum(plan.cone_solves for plan in result.plans)
    document["plans_by"] = documents.plans_by(result)
    if out:
        json_text.write_result(out, document)
    terminal.show(json, document, lambda: race_views.result(drawn, name, result, explain))
    if out:
        from boxlap.output import report

        report.simulated(out, loaded, name, result, report.Rerun(drawn, source, run))


def compare(
    race: RaceArgument = None,
    runs: Annotated[
        int | None,
        typer.Option(
            help="Races with drawn outcomes, rival pace, cautions and model error. "
            "Without it, one race with the likeliest outcomes."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the first run.")] = 0,
    policy: Annotated[
        list[str] | None, typer.Option("--policy", help="Race only this policy; give it again for more.")
    ] = None,
    left_to_win: Annotated[
        bool | None,
        typer.Option(help="Race each run without traffic too. On, unless one policy races alone."),
    ] = None,
    solve: SolveOption = False,
    jobs: Annotated[int | None, typer.Option(help="Processes to race in. Without it, one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Race on this dask.distributed cluster.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Race again the runs that are already kept.")
    ] = False,
    out: OutOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The policies on the same races. An interrupted study goes on where it stopped."""
    from boxlap.output import documents, json_text, race_views, terminal
    from codegen.cache import cache_root
    from controller.config.store import make_folder
    from controller.model.decision import Source
    from controller.runtime.configuration import compared_policies
    from controller.tactics.policy import POLICIES
    from hil.montecarlo import compare as comparison
    from hil.montecarlo.study import Study

    workers = _workers(runs, jobs, scheduler)
    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    named = {name: policy_named(name) for name in policy or compared_policies(loaded.file)}
    policies = {name: named[name] for name in POLICIES if name in named}
    if out:
        make_folder(out)
    study = Study(
        loaded.scenario,
        policies,
        Source.SOLVER if solve or not runs else Source.TABLES,
        len(policies) > 1 if left_to_win is None else left_to_win,
    )
    seeds, folder = range(seed, seed + runs) if runs else None, out or cache_root() / "runs"
    try:
        with terminal.progress_bar("Racing", runs) as progress:
            compared = comparison.compare(study, seeds, workers, folder, not fresh, progress)
    except KeyboardInterrupt:
        if runs:
            terminal.note(
                f"Interrupted. The finished runs are in {folder}; the same command goes on from them."
            )
        raise typer.Exit(_INTERRUPTED) from None
    if compared.resumed:
        terminal.note(f"{compared.resumed} of the {runs} runs came from {compared.file}")
    document = documents.comparison(compared) | documents.mode(loaded.setup)
    if out:
        json_text.write_result(out, document)
    terminal.show(json, document, lambda: race_views.comparison(loaded.scenario, compared))
    if out:
        from boxlap.output import report

        report.compared(out, loaded, study, compared)


def _workers(runs: int | None, jobs: int | None, scheduler: str | None) -> "Workers":
    from boxlap.race import local_library
    from hil.montecarlo.cluster import Cluster
    from hil.montecarlo.cores import Cores

    for option, number, most in (("--runs", runs, _MOST_RUNS), ("--jobs", jobs, _MOST_JOBS)):
        if number is not None and not 1 <= number <= most:
            raise InputError(option, f"must be at least 1 and at most {most}, not {number}")
    if scheduler is None:
        return Cores(jobs)
    if not scheduler.strip():
        raise InputError("--scheduler", "is empty; an address looks like tcp://host:8786")
    if jobs is not None:
        raise InputError("--jobs", "counts this computer's processes, so it cannot go with --scheduler")
    if runs is None:
        raise InputError("--scheduler", "needs --runs")
    return Cluster(scheduler, local_library)
