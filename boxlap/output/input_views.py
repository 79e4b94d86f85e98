"""The text of `timing` and `calibrate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from boxlap.output.terminal import Block, table
from controller.units import format_clock
from hil.report.words import count
from hil.timing.summary import Summary

if TYPE_CHECKING:
    from hil.calibration.model import Calibration


def timing(summary: Summary) -> Iterator[Block]:
    loops = count(summary.loops, "timing loop")
    yield f"{summary.timing_format}, {format_clock(summary.duration_s)}, {loops}"
    yield (
        f"{count(summary.cars, 'car')}, {summary.lap_rows:,} lap rows, "
        f"most laps {summary.most_laps}, {count(summary.pit_stops, 'pit stop')}"
    )
    yield f"Order: {', '.join(summary.order)}"
    for group in summary.start_groups if len(summary.start_groups) > 1 else ():
        yield f"Start at {format_clock(group.start_s)}: {', '.join(group.cars)}"
    if summary.unused_columns:
        yield f"Columns not used (--column FIELD=TITLE maps one): {', '.join(summary.unused_columns)}"
    yield from (f"warning: {warning}" for warning in summary.warnings)
    yield table(
        ("Class", "Cars", "Best lap, s", "Typical lap, s"),
        (
            (each.name or "-", each.cars, f"{each.best_lap_s:.3f}", f"{each.typical_lap_s:.1f}")
            for each in summary.classes
        ),
    )


def calibration(found: "Calibration", path: Path) -> Iterator[Block]:
    yield f"{found.encounters:,} encounters on track, {found.passes:,} of them passes"
    if held_out := found.held_out:
        yield (
            f"Log-loss on {held_out.encounters:,} held-out encounters: {held_out.log_loss:.3f}, "
            f"against {held_out.constant_log_loss:.3f} for a constant rate"
        )
    yield from (f"note: {note}" for note in found.notes)
    leads_s = (0.0, 0.5, 1.0)
    yield table(
        ("Mini-sector", "Ends at", *(f"Odds at a lead of {lead_s:g} s" for lead_s in leads_s)),
        (
            (sector + 1, f"{end:.4f}", *(f"{found.odds.overtake(sector, lead_s):.0%}" for lead_s in leads_s))
            for sector, end in enumerate(found.sector_ends)
        ),
    )
    yield f'\nWrote {path}. To use it, set calibration = "{path.name}" in a race file beside it.'
