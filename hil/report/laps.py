"""Our car's race, one whole lap at a time, beside the targets that each lap began with."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.model.track.grid import LapKind
from controller.strategy.plan import Plan
from hil.report.stint_words import driver_on
from hil.report.story import Drive, Story


@dataclass(frozen=True)
class DrivenLap:
    lap: int
    kind: LapKind
    driver: str
    tyre_age: int | None  # the laps that the set had done; None without `[tyres]`, and in a log
    caution: Caution | None
    position: int | None
    ends_s: float
    time_s: float  # as a timekeeper has it: a stop belongs to the out-lap
    energy_j: float
    soc: float  # at the line, before any stop
    target_s: float | None  # only for a green lap that neither starts nor ends in the box
    target_j: float | None
    held_s: float | None  # lost to traffic; a log cannot say
    battery_c: float | None


def driven_laps(story: Story) -> list[DrivenLap]:
    ours = story.ours
    if ours is None:
        return []
    # A log's first moment comes a little after the start.
    lines = np.arange(np.ceil(ours.laps[0] - 0.05), np.floor(ours.laps[-1] + 1e-9) + 1)
    times_s, socs = ours.reaching(lines, ours.time_s).tolist(), ours.reaching(lines, ours.soc).tolist()
    held_s = _at(ours, lines, ours.held_s)
    battery_c = _at(ours, lines, ours.temperatures_c.get("battery", np.zeros(0)))
    stops, laps = {each.lap: each for each in ours.stops}, []
    for index, lap in enumerate(lines.astype(int).tolist()[1:], start=1):
        start_s, end_s = times_s[index - 1 : index + 1]
        kind = LapKind.of(lap - 1 in stops, lap in stops)
        caution = next((p.caution for p in story.cautions if p.start_s < end_s and start_s < p.end_s), None)
        plan = ours.plans.get(lap) if kind is LapKind.BASE and caution is None else None
        start_soc = stops[lap - 1].soc_out if kind.from_box else socs[index - 1]
        before_s, after_s = held_s[index - 1 : index + 1]
        target_s, target_j = _targets(story, plan)
        laps.append(
            DrivenLap(
                lap=lap,
                kind=kind,
                driver=driver_on(story.setup, ours, lap),
                tyre_age=_tyre_age(story, ours, lap),
                caution=caution,
                position=story.positions.get(None, {}).get(lap) if story.rivals else None,
                ends_s=end_s,
                time_s=end_s - start_s,
                energy_j=(start_soc - socs[index]) * story.setup.pack.capacity_j,
                soc=socs[index],
                target_s=target_s,
                target_j=target_j,
                held_s=None if before_s is None or after_s is None else after_s - before_s,
                battery_c=battery_c[index],
            )
        )
    return laps


def _tyre_age(story: Story, ours: Drive, lap: int) -> int | None:
    tyres = story.setup.tyres
    if tyres is None or ours.result is None:
        return None
    fitted = [each.lap for each in ours.stops if each.tyres and each.lap < lap]
    return lap - 1 - max(fitted, default=-tyres.start_laps)


def _at(ours: Drive, lines: Floats, values: Floats) -> list[float | None]:
    found = ours.reaching(lines, values) if len(values) else np.full(len(lines), np.nan)
    return [None if np.isnan(each) else each for each in found.tolist()]


def _targets(story: Story, plan: Plan | None) -> tuple[float | None, float | None]:
    """A plan in a log of format 1 has none."""
    if plan is None or plan.stops_this_lap or not plan.stints[0].lap_time_s:
        return None, None
    stint = plan.stints[0]
    if not stint.phases:
        return stint.lap_time_s, stint.lap_j
    # The stint's lap time is the mean of its phases', and this lap is in the first.
    fitted, power_w = story.setup.maps.base_lap, story.setup.pack.peak_power_w
    scale = plan.base_lap_j / stint.phases[0].lap_j / power_w
    times_s = [fitted.lap_s(scale * each.lap_j) for each in stint.phases]
    mean_s = float(np.average(times_s, weights=[each.laps for each in stint.phases]))
    return stint.lap_time_s * times_s[0] / mean_s, stint.phases[0].lap_j
