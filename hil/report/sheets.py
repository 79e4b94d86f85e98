"""The CSV files beside the page. Each is always written, so that none is left over from an earlier race."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from itertools import zip_longest
from operator import attrgetter

import numpy as np

from controller.model.heat import PerPart
from controller.tactics.policy import BASELINE
from controller.units import J_PER_KWH, MPS_PER_KMH
from hil.report.attempts import attempts_of
from hil.report.laps import driven_laps
from hil.report.mini_sectors import MiniSector, mini_sectors
from hil.report.planned_lap import PlannedLap, typical_pace
from hil.report.reasons import why
from hil.report.schedule import first_schedule
from hil.report.stint_words import driver_name, jobs
from hil.report.story import Drive, Story

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_DIGITS = 6
_STOP_COLUMNS = "lap time_s charge_s soc_in soc_out standing_s lost_s penalty_s driver tyres swap"

Row = Sequence[object]


@dataclass(frozen=True)
class Sheet:
    columns: str
    rows: Iterable[Row]

    def text(self) -> str:
        """Text is quoted and numbers are not. Without a byte order mark, Excel misreads UTF-8."""
        file = io.StringIO()
        csv.writer(file, lineterminator="\n").writerow(self.columns.split())
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows([_cell(each) for each in row] for row in self.rows)
        text = file.getvalue()
        return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"


def _cell(value: object) -> object:
    if isinstance(value, str):  # after an apostrophe, a spreadsheet reads no formula
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else str(value)
    if isinstance(value, bool | np.bool_):
        return int(value)
    return round(float(value), _DIGITS) + 0.0 if isinstance(value, float) else value


def sheets(story: Story) -> dict[str, Sheet]:
    ours = [story.ours] if story.ours else []
    both = ours + ([story.baseline] if story.baseline and story.baseline is not story.ours else [])
    result = story.result
    return {
        "trace": Sheet(
            "policy time_s laps soc held_s battery_c motor_c", (row for each in both for row in _trace(each))
        ),
        "stops": Sheet(
            f"policy {_STOP_COLUMNS}",
            ((d.policy, *attrgetter(*_STOP_COLUMNS.split())(s)) for d in both for s in d.stops),
        ),
        "plans": Sheet(
            "lap status laps_to_come stops stint_laps charge_s lap_kwh price_s_per_kwh solve_ms "
            "energy_factor lap_time_factor charging_factor learned_reserve_kwh",
            (row for each in ours for row in _plans(each)),
        ),
        "field": Sheet("car class ours lap time_s position", _field(story)),
        "decisions": Sheet(
            "time_s lap mini_sector interaction rival lead_s option chosen penalty_s ruled_out terms_s "
            "source solve_ms budget_ms why",
            (row for each in ours for row in _options(each)),
        ),
        "passes": Sheet(
            "time_s lap mini_sector rival by_us cause",
            (
                (p.time_s, p.lap, p.sector + 1, p.rival, p.by_us, p.cause)
                for p in (result.passes if result else ())
            ),
        ),
        "mini-sectors": Sheet(
            " ".join(each.name for each in fields(MiniSector)), map(astuple, mini_sectors(story))
        ),
        "attempts": Sheet(
            "time_s lap mini_sector rival lead_s odds won",
            ((a.time_s, a.lap, a.sector + 1, a.rival, a.lead_s, a.odds, a.won) for a in attempts_of(story)),
        ),
        "laps": Sheet(
            "lap kind caution position end_s time_s target_s kwh target_kwh soc battery_c held_s driver "
            "tyre_age",
            _laps(story),
        ),
        "schedule": Sheet(
            "lap stint driver kwh time_s end_s soc standing_s leave_soc charge_kw work", _schedule(story)
        ),
        "lap": Sheet("distance_m speed_kmh power_kw lifted", _lap(story)),
        "runs": Sheet(
            "seed policy laps position finished stops min_soc held_s breaches gain_s left_to_win_s cautions "
            "max_battery_c max_motor_c finish_s class_position",
            _runs(story),
        ),
    }


def _trace(drive: Drive) -> Iterator[Row]:
    temperatures_c = (
        [None if np.isnan(each) else each for each in drive.temperatures_c.get(part, ())]
        for part in PerPart._fields
    )
    for row in zip_longest(drive.time_s, drive.laps, drive.soc, drive.held_s, *temperatures_c):
        yield drive.policy, *row


def _plans(drive: Drive) -> Iterator[Row]:
    for lap, start in drive.starts.items():
        plan, estimate = start.plan, start.estimate
        yield (
            *(lap, plan.status, plan.laps, plan.stops, plan.stints[0].laps, plan.stints[0].charge_s),
            *(plan.base_lap_j / J_PER_KWH, plan.price_s_per_j * J_PER_KWH, plan.solve_ms),
            *(estimate.consumption, estimate.lap_time, estimate.charging, start.reserve_j / J_PER_KWH),
        )


def _field(story: Story) -> Iterator[Row]:
    for each in story.cars:
        for lap, time_s in each.crossings_s.items():
            yield each.car, each.car_class, each.car is None, lap, time_s, story.positions[each.car][lap]


def _options(drive: Drive) -> Iterator[Row]:
    for each in drive.decisions:
        for action, option in each["options"].items():
            chosen = action == each["action"]
            terms = " ".join(f"{name}={term_s + 0.0:.4f}" for name, term_s in option["terms_s"].items())
            yield (
                *(each[key] for key in ("time_s", "lap", "mini_sector", "interaction", "rival", "lead_s")),
                *(action, chosen, option["penalty_s"], option["ruled_out"], terms),
                *(
                    each["source"],
                    each["solve_ms"],
                    each["budget_ms"],
                    why(each, drive.policy) if chosen else None,
                ),
            )


def _laps(story: Story) -> Iterator[Row]:
    for each in driven_laps(story):
        yield (
            *(each.lap, each.kind, each.caution, each.position, each.ends_s, each.time_s, each.target_s),
            *(each.energy_j / J_PER_KWH, each.target_j and each.target_j / J_PER_KWH),
            *(each.soc, each.battery_c, each.held_s, each.driver, each.tyre_age),
        )


def _schedule(story: Story) -> Iterator[Row]:
    capacity_j = story.setup.pack.capacity_j
    for stint in first_schedule(story):
        planned = stint.planned
        charge_kw = planned.charge_w / 1e3 if planned.charge_w and story.setup.rules.plugs_in else None
        stop = (planned.standing_s, planned.leave_j / capacity_j, charge_kw, jobs(planned.work))
        for each in stint.laps:
            yield (
                *(each.lap, stint.number, driver_name(story.setup, planned.driver)),
                *(each.energy_j / J_PER_KWH, each.time_s, each.ends_s, each.end_j / capacity_j),
                *(stop if each.kind.to_box else [None] * len(stop)),
            )


def _lap(story: Story) -> Iterator[Row]:
    lap = PlannedLap.at(story.setup, typical_pace(story.setup, story.ours))
    return zip(lap.distance_m, lap.speed_mps / MPS_PER_KMH, lap.power_w / 1e3, lap.lifted, strict=True)


def _runs(story: Story) -> Iterator[Row]:
    for run in story.comparison.runs if story.comparison else ():
        for name, each in run.policies.items():
            yield (
                *(run.seed, name, each.laps, each.position, each.finished, each.stops, each.min_soc),
                *(each.held_s, each.breaches, each.gains_s.get(BASELINE), each.left_to_win_s, run.cautions),
                *(each.max_battery_c, each.max_motor_c, each.finish_s, each.class_position),
            )
