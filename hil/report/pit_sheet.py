"""The paper backup: the first plan's stints, lap targets and lift points, on one A4 page."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from controller.model.lifts import runs_of
from controller.model.setup import Setup
from controller.strategy.plan import Stint
from controller.units import format_clock
from hil.report import colours, lifts
from hil.report.blocks import Table
from hil.report.page import asset, template
from hil.report.planned_lap import PlannedLap, pace_for
from hil.report.schedule import ScheduledStint, first_schedule
from hil.report.stint_words import driver_name, jobs
from hil.report.story import Story
from hil.report.words import count, kwh, lap_clock

# What fits the page. The stylesheet's row heights go with these.
_MOST_ROOMY_STINTS = 24
_ROOMY_ROWS = 35  # of stints and of laps together; the laps stand three abreast
_MOST_STINTS = 100  # in two columns
_MOST_DENSE_LAPS = 16
_MOST_ROOMY_LIFTS, _MOST_DENSE_LIFTS = 13, 16
_ROOMY_NAME, _DENSE_NAME = 12, 8  # letters; drivers with longer names go by number
_MAP_POINTS = 300
_LEAST_CHARGE = 0.005  # of the capacity
_HEADERS = (
    *("Stint", "Driver", "Laps", "kWh/lap", "Lap time", "Ends at", "At %"),
    *("Stand s", "To %", "kW", "Change"),
)
_DENSE_HEADERS = ("", "Driver", "Laps", "kWh", "Time", "Ends at", "%", "s", "%", "kW", "Do")
_DENSE_KEY = (
    "After a stint's end come the charge then, the time standing, the charge to leave with, the most power "
    "if heat limits it, and a change of Battery, Driver or Tyres. "
)


@dataclass(frozen=True)
class _Part:
    title: str
    columns: list[Table]
    note: str


def render(story: Story) -> str:
    setup, stints = story.setup, first_schedule(story)
    said = {"title": story.title, "facts": story.facts, "style": asset("pit_sheet.css")}
    if not stints:
        return template("pit_sheet.html").render(**said, summary="", dense=False)
    dense = len(stints) > _MOST_ROOMY_STINTS
    budgets_j = [each.planned.lap_j for each in stints for _ in each.laps]
    lap = PlannedLap.at(setup, pace_for(setup, float(np.median(budgets_j))))
    found = lifts.lifts_of(setup.circuit, lap)
    return template("pit_sheet.html").render(
        **said,
        summary=_summary(stints),
        dense=dense,
        stints=_stints(setup, stints, dense),
        targets=_targets(setup, stints, dense),
        lifts=_lifts(lap, found, dense),
        map=_map(setup, lap, found),
        colours=colours,
    )


def _summary(stints: list[ScheduledStint]) -> str:
    last, stops = stints[-1].laps[-1], sum(each.stops for each in stints)
    return (
        f"The plan before lap {stints[0].laps[0].lap}, for a clear, green track: "
        f"{count(last.lap, 'lap')} in {format_clock(last.ends_s)}, "
        f"with {count(stops, 'stop') if stops else 'no stop'}."
    )


def _in_columns(table: Table, columns: int) -> list[Table]:
    table, rows = table.without_empty_columns(), max(ceil(len(table.rows) / columns), 1)
    return [replace(table, rows=table.rows[at : at + rows]) for at in range(0, len(table.rows), rows)]


def _stints(setup: Setup, stints: list[ScheduledStint], dense: bool) -> _Part:
    capacity_j, rows = setup.pack.capacity_j, []
    names = [each.name for each in setup.drivers]
    numbered = any(len(each) > (_DENSE_NAME if dense else _ROOMY_NAME) for each in names)
    for each in stints[:_MOST_STINTS]:
        planned, first, last = each.planned, each.laps[0], each.laps[-1]
        driver = planned.driver + 1 if numbered and planned.driver is not None else None
        charges = planned.leave_j > planned.end_j + _LEAST_CHARGE * capacity_j
        stop = (
            f"{planned.standing_s:.0f}",
            f"{100 * planned.leave_j / capacity_j:.0f}" if charges else "",
            _most_kw(setup, planned),
            jobs(planned.work, short=dense),
        )
        rows.append(
            (
                *(
                    each.number,
                    driver or driver_name(setup, planned.driver),
                    f"{first.lap}\N{EN DASH}{last.lap}",
                ),
                *(kwh(planned.lap_j), lap_clock(planned.lap_time_s), format_clock(last.ends_s)),
                f"{100 * last.end_j / capacity_j:.0f}",
                *(stop if each.stops else [""] * len(stop)),
            )
        )
    headers, note = (_DENSE_HEADERS, _DENSE_KEY) if dense else (_HEADERS, "")
    if numbered:
        note += "Drivers: " + ", ".join(f"{n} {name:.30}" for n, name in enumerate(names, start=1)) + ". "
    if len(stints) > _MOST_STINTS:
        note += f"report-schedule.csv has the other {count(len(stints) - _MOST_STINTS, 'stint')}."
    return _Part("Stint plan", _in_columns(Table("", headers, rows, 2), 2 if dense else 1), note)


def _most_kw(setup: Setup, stint: Stint) -> str:
    limited = setup.rules.plugs_in and stint.charge_w and stint.charge_w < 0.99 * setup.pack.peak_power_w
    return f"{stint.charge_w / 1e3:.0f}" if limited and stint.charge_w else ""


def _targets(setup: Setup, stints: list[ScheduledStint], dense: bool) -> _Part:
    """Every lap if they fit. Otherwise a usual stint, with its laps and times counted from its start."""
    most = _MOST_DENSE_LAPS if dense else 3 * (_ROOMY_ROWS - len(stints))
    laps = [lap for each in stints for lap in each.laps]
    title, before, start_s = "Lap targets", 0, 0.0
    if len(laps) > most and len(stints) > 2:
        usual = sorted(stints[1:-1], key=lambda each: len(each.laps))[(len(stints) - 2) // 2]
        title, laps = f"Lap targets in a usual stint (number {usual.number})", usual.laps
        before, start_s = laps[0].lap - 1, laps[0].ends_s - laps[0].time_s
    step = ceil(len(laps) / most)
    rows = [
        (
            f"{each.lap - before}{' box' if each.kind.to_box else ''}",
            *(kwh(each.energy_j), lap_clock(each.time_s), format_clock(each.ends_s - start_s)),
            f"{100 * each.end_j / setup.pack.capacity_j:.1f}",
        )
        for each in laps[::-step][::-1]
    ]
    note = "Clock and charge (%) are at the line. With less, lift earlier."
    note += " Laps and clock count from leaving the box." if before else ""
    note += f" One lap in {step} is shown; report-schedule.csv has all." if step > 1 else ""
    table = Table("", ("Lap", "kWh", "Time", "Clock", "%"), rows)
    return _Part(title, _in_columns(table, 1 if dense else 3), note)


def _lifts(lap: PlannedLap, found: list[lifts.Lift], dense: bool) -> _Part:
    most = _MOST_DENSE_LIFTS if dense else 2 * _MOST_ROOMY_LIFTS
    rows = [(number, *each.row[:3]) for number, each in enumerate(found[:most], start=1)]
    note = f"For {kwh(lap.energy_j)} kWh a lap."
    note += " There is no lift long enough to mark." if not found else " Distances are to the apex."
    note += f" The map has {len(found) - most} more." if len(found) > most else ""
    table = Table("", ("", "Corner", "Before (m)", "km/h"), rows, 2)
    return _Part("Lift points", _in_columns(table, 2 if len(rows) > _MOST_ROOMY_LIFTS else 1), note)


def _map(setup: Setup, lap: PlannedLap, found: list[lifts.Lift]) -> dict[str, object]:
    """For an SVG whose longer side is 100, with y downwards."""
    circuit = setup.circuit
    line = circuit.x_m - circuit.x_m.min() + 1j * (circuit.y_m.max() - circuit.y_m)
    line = 100 * line / max(line.real.max(), line.imag.max())

    def points(along_m: object) -> list[complex]:
        places = np.asarray(along_m, float) / circuit.length_m
        return list(np.interp(places, circuit.places, line, period=1.0))

    def path(along_m: object) -> str:
        return " ".join(f"{each.real:.1f},{each.imag:.1f}" for each in points(along_m))

    start, ahead = points([0.0, 5.0])
    return {
        "box": f"-6 -6 {line.real.max() + 12:.0f} {line.imag.max() + 12:.0f}",
        "track": path(np.linspace(0, circuit.length_m, _MAP_POINTS)),
        "coasts": [path(lap.distance_m[run]) for run in runs_of(lap.lifted)],
        "lifts": [(f"{p.real:.1f}", f"{p.imag:.1f}") for p in points([each.at_m for each in found])],
        "start": f"translate({start.real:.1f} {start.imag:.1f}) rotate({np.angle(ahead - start, True):.0f})",
    }
