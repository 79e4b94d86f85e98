"""Commands that race in the simulator: `simulate` and `compare`."""

from pathlib import Path
from typing import Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    DurationOption,
    JsonOption,
    PolicyOption,
    RaceArgument,
    SeedOption,
    TimingOption,
    TrackOption,
    open_race,
    policy_named,
)
from controller.errors import InputError


def simulate(
    race: RaceArgument = None,
    policy: PolicyOption = "paper",
    seed: SeedOption = None,
    explain: Annotated[bool, typer.Option("--explain", help="List each decision with its options.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write result.json here.")] = None,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """A whole race in closed loop."""
    from boxlap.output import documents, json_text, race_views, terminal
    from controller.files.store import make_folder, write_text
    from hil.world import simulate as simulator

    chosen, loaded = policy_named(policy), open_race(race, car, track, timing, duration)
    if out:
        make_folder(out)
    scenario = loaded.scenario
    with terminal.progress_bar("Racing") as progress:
        result = simulator.simulate(scenario, chosen, seed, progress)
    document = {**documents.result(result), "policy": policy, "seed": seed}
    if out:
        write_text(out / "result.json", json_text.dumps(document))
    terminal.show(json, document, lambda: race_views.result(scenario, policy, result, explain))


def compare(
    race: RaceArgument = None,
    runs: Annotated[
        int | None, typer.Option(help="Races with drawn outcomes. Without it, one race with the likeliest.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the first run.")] = 0,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    duration: DurationOption = None,
    json: JsonOption = False,
) -> None:
    """The policies on the same races."""
    from boxlap.output import documents, race_views, terminal
    from controller.interactions.policy import POLICIES
    from hil.world import compare as comparison

    if runs is not None and runs < 1:
        raise InputError("--runs", f"must be at least 1, not {runs}")
    scenario = open_race(race, car, track, timing, duration).scenario
    with terminal.progress_bar("Racing") as progress:
        scores = comparison.compare(scenario, POLICIES, runs, seed, progress)
    terminal.show(
        json, documents.comparison(scores, runs), lambda: race_views.comparison(scenario, scores, runs)
    )
