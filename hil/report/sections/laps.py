"""Each lap's time and energy against its target, and the lap table."""

from collections.abc import Iterator, Sequence

from controller.model.track.grid import LapKind
from controller.units import J_PER_KWH
from hil.report import colours, figures
from hil.report.blocks import Block, Chart, Table
from hil.report.disruptions import disruptions
from hil.report.figures import Json, axis, figure, marks
from hil.report.laps import DrivenLap, driven_laps
from hil.report.story import Drive, Story
from hil.report.words import LAP_KINDS, kwh, lap_clock, percent, plain

_MOST_LARGE_MARKS = 100


def blocks(story: Story) -> Iterator[Block]:
    laps = driven_laps(story)
    if story.ours is None or not laps:
        return
    if len(aimed := [each for each in laps if each.target_s]) > 1:
        caption = "Green laps, without in-laps and out-laps. Each lap's target is set as it begins."
        times_s = [(each.time_s, each.target_s or 0.0) for each in aimed]
        made = _against_target(story, story.ours, aimed, times_s, "Lap time", "s")
        yield Chart("lap-times", "Lap time against target", caption, made, half=True)
        used_kwh = [(each.energy_j / J_PER_KWH, (each.target_j or 0.0) / J_PER_KWH) for each in aimed]
        made = _against_target(story, story.ours, aimed, used_kwh, "Energy", "kWh")
        yield Chart("lap-energy", "Energy against target", "Net of regeneration.", made, half=True)
    yield _table(story, laps)


def _against_target(
    story: Story,
    ours: Drive,
    laps: list[DrivenLap],
    pairs: Sequence[tuple[float, float]],
    name: str,
    unit: str,
) -> Json:
    numbers, hover = [each.lap for each in laps], f"lap %{{x}}<br>%{{y}} {unit}"
    raced, targets = zip(*pairs, strict=True)
    few = len(laps) <= _MOST_LARGE_MARKS
    traces = [
        marks("Target", numbers, targets, hover, colours.PLAN, "line-ew", 10 if few else 4),
        marks("Raced", numbers, raced, hover, colours.OURS, "circle", 8 if few else 4),
    ]
    traces[1]["marker"]["line"]["width"] = 0
    # Without this, a car that holds its target to a thousandth would look erratic.
    middle = (min(targets) + max(targets)) / 2
    y = axis(f"{name} ({unit})", autorangeoptions={"include": [0.985 * middle, 1.015 * middle]})
    bands = figures.disruption_bands(story, ours.laps_at)
    return figure(traces, axis("Distance (laps)", zeroline=False), y, 280, shapes=bands)


def _table(story: Story, laps: list[DrivenLap]) -> Table:
    headers = (
        *("Lap", "Driver", "Note", "Position", "Time", "Target"),
        *("Energy (kWh)", "Target (kWh)", "Charge left", "Battery (°C)", "Tyre age", "In traffic (s)"),
    )
    rows = [
        (
            each.lap,
            each.driver,
            _note(story, each),
            each.position or "",
            lap_clock(each.time_s),
            lap_clock(each.target_s) if each.target_s else "",
            kwh(each.energy_j),
            kwh(each.target_j) if each.target_j else "",
            percent(each.soc, 1),
            "" if each.battery_c is None else plain(each.battery_c, 1),
            "" if each.tyre_age is None else each.tyre_age,
            "" if each.held_s is None or not story.rivals else plain(each.held_s, 1),
        )
        for each in laps
    ]
    caption = "An out-lap's time includes the stop before it."
    return Table("Lap table", headers, rows, text_columns=3, caption=caption).without_empty_columns()


def _note(story: Story, lap: DrivenLap) -> str:
    notes = [LAP_KINDS[lap.kind]] if lap.kind is not LapKind.BASE else []
    met = (each for each in disruptions(story) if each.overlaps(lap.ends_s - lap.time_s, lap.ends_s))
    return ", ".join([*notes, *dict.fromkeys(each.name for each in met)])
