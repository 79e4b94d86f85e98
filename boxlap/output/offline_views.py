"""The text of `build`, `lap` and `plan`."""

from collections.abc import Callable, Iterator
from itertools import groupby

from boxlap.output.documents import Document
from boxlap.output.terminal import Block, table
from controller.config.published import AS_PUBLISHED
from controller.model.heat import PerPart
from controller.model.setup import Setup
from controller.model.track.circuit import Circuit
from controller.strategy.plan import Plan, PlanStatus, Rule, Stint
from controller.units import J_PER_KWH, format_clock
from hil.report.words import count, spoken

_OVER_K = 0.3  # a peak may be this far over a limit and still count as kept
_BREACHES = {
    Rule.MAX_STINT_TIME: "runs over max_stint_time",
    Rule.MIN_STOPS: "falls short of min_stops",
    Rule.PIT_LANE: "stops while the pit lane is closed",
    Rule.MAX_STOPS: "makes more than max_stops",
    Rule.DRIVER_TIME: "breaks a driver's max_time, max_spell or min_rest",
    Rule.DRIVER_MIN_TIME: "falls short of a driver's min_time",
    Rule.DRIVER_CHANGE: "misses the compulsory change of driver",
    Rule.ENERGY_LIMIT: "uses more than max_stint_kwh or max_race_kwh",
}


def build(setup: Setup) -> Iterator[Block]:
    yield f"Solvers: {setup.library}"
    yield f"Maps for {setup.circuit.name}, against minimum-time laps and stints:"
    yield table(
        ("Map", "RMSE, s", "Worst, s", "RMSE over the longest time"),
        (
            (name.replace("_", " "), f"{error.rmse_s:.3f}", f"{error.worst_s:.3f}", f"{error.rmse_share:.4%}")
            for name, error in vars(setup.maps.errors).items()
        ),
    )
    if unsolved := setup.maps.curves.unsolved:
        drives = setup.maps.curves.table[..., 0].size
        yield f"The solver failed on {unsolved} of the tables' {drives:,} drives; their neighbours stand in."


def lap(document: Document, car: str, circuit: Circuit) -> Iterator[Block]:
    yield f"{car} at {circuit.name}, {circuit.length_m:,.0f} m"
    shape = "is a figure of eight whose larger loop runs" if circuit.is_figure_of_eight else "runs"
    yield f"The track {shape} {circuit.direction} (reverse in a track file turns it round)"
    yield f"Lap time {document['lap_time_s']:.2f} s, top speed {document['top_speed_kmh']:.0f} km/h"
    yield f"Energy {document['drive_kwh']:.2f} kWh drawn, {document['net_kwh']:.2f} kWh net of regeneration"
    yield table(
        ("Mini-sector", "Ends at, m", "Time, s", "Net, kWh"),
        (
            (
                number,
                f"{each['end'] * circuit.length_m:,.0f}",
                f"{each['time_s']:.2f}",
                f"{each['net_kwh']:.3f}",
            )
            for number, each in enumerate(document["mini_sectors"], start=1)
        ),
    )


def plan(best: Plan, setup: Setup) -> Iterator[Block]:
    if setup.as_published:
        yield AS_PUBLISHED
    if best.runs_dry:
        yield "No plan fits the energy that is left. Drive to the pits at the most sparing pace."
    if best.broken:
        breaches = " and ".join(_BREACHES[rule] for rule in best.broken)
        yield f"The rules can no longer all be met. This plan {breaches}."
    distance = f"{best.laps:.3f} laps to the time limit"
    if setup.rules.laps and best.laps == best.total_laps:
        distance = f"{count(best.total_laps, 'lap')} to the flag"
    yield f"{distance}, with {count(best.stops, 'stop')}"
    yield f"The last lap ends in {format_clock(best.finish_s)}"
    yield f"Energy is worth {best.price_s_per_j * J_PER_KWH:z.1f} s/kWh"
    proof = f"within {best.gap_laps:.3f} laps of the best" if best.status is PlanStatus.LIMIT else best.status
    method = f" by {spoken(best.method)}" if best.method else ""
    effort = f"{count(best.nodes, 'node')}, {count(best.cone_solves, 'cone solve')}"
    yield f"Search: {proof}{method}, {effort}, {best.solve_ms:.1f} ms"

    yield _stints(best, setup)
    if peaks := [part for part in PerPart._fields if getattr(best.stints[0], f"peak_{part}_c") is not None]:
        yield from _heat(best, setup, peaks)


def _stints(best: Plan, setup: Setup) -> Block:
    """Only the columns that say something of this race."""

    def of_a_stop(text: Callable[[Stint], str]) -> Callable[[Stint], str]:
        return lambda stint: text(stint) if stint.leave_j else ""

    def of_laps(text: Callable[[Stint], str]) -> Callable[[Stint], str]:
        return lambda stint: text(stint) if stint.laps else ""

    def changes(stint: Stint) -> str:
        done = {"driver": stint.work.driver is not None, "tyres": stint.work.tyres, "pack": stint.work.swap}
        return ", ".join(name for name, is_done in done.items() if is_done)

    def charge_s(stint: Stint) -> str:
        before_s, after_s = setup.pack.time_to_full_s([stint.end_j, stint.leave_j])
        limited = setup.rules.max_charge_kwh or setup.rules.max_charge_time
        return f"{min(stint.charge_s, before_s - after_s) if limited else stint.charge_s:.0f}"

    capacity_j, stops = setup.pack.capacity_j, best.stops > 0
    columns: list[tuple[str, object, Callable[[Stint], str]]] = [
        ("Driver", setup.drivers, of_laps(lambda stint: setup.drivers[stint.driver or 0].name)),
        ("Laps", True, lambda stint: f"{stint.laps:.4g}" if stint.laps else "in the box"),
        ("kWh a lap", True, of_laps(lambda stint: f"{stint.lap_j / J_PER_KWH:.3f}")),
        ("Lap, s", True, of_laps(lambda stint: f"{stint.lap_time_s:.1f}")),
        ("Ends at", True, lambda stint: f"{stint.end_j / capacity_j:.0%}"),
        ("Then box, s", stops, of_a_stop(lambda stint: f"{stint.standing_s:.0f}")),
        ("Charge, s", stops and setup.rules.plugs_in, of_a_stop(charge_s)),
        ("To", stops, of_a_stop(lambda stint: f"{stint.leave_j / capacity_j:.0%}")),
        ("Lost, s", stops, of_a_stop(lambda stint: f"{stint.lost_s:.0f}")),
        ("Change", any(map(changes, best.stints)), changes),
    ]
    shown = {heading: cell for heading, wanted, cell in columns if wanted}
    return _stint_table(best, tuple(shown), lambda stint: tuple(cell(stint) for cell in shown.values()))


def _heat(best: Plan, setup: Setup, parts: list[str]) -> Iterator[Block]:
    def peak_c(stint: Stint, part: str) -> float:
        return float(getattr(stint, f"peak_{part}_c"))

    def cells(stint: Stint) -> tuple[str, ...]:
        laps_j = [each.lap_j for each in stint.phases] or [stint.lap_j]
        ends = [f"{each / J_PER_KWH:.3f}" if stint.laps else "" for each in (laps_j[0], laps_j[-1])]
        charger = f"{stint.charge_w / 1e3:.0f}" if stint.charge_w else "all" if stint.leave_j else ""
        return *ends, *(f"{peak_c(stint, part):.1f}" for part in parts), *[charger] * setup.rules.plugs_in

    for part in parts:
        limit_c, price = getattr(setup.thermal, part).max_c, getattr(best.heat_price, part)
        yield f"Heat in the {part} costs {price * J_PER_KWH:z.1f} s/kWh; its limit is {limit_c:g} °C"
        if max(peak_c(stint, part) for stint in best.stints) > limit_c + _OVER_K:
            yield f"The {part} is over its limit for a time. The plan cools it in as few laps as it can."
    peaks = (f"{part.capitalize()} peak, °C" for part in parts)
    yield _stint_table(
        best, ("First lap, kWh", "Last lap, kWh", *peaks, *["Then charger, kW"] * setup.rules.plugs_in), cells
    )


def _stint_table(best: Plan, headings: tuple[str, ...], cells: Callable[[Stint], tuple[str, ...]]) -> Block:
    """Stints in a row that read the same share a line."""
    rows, first = [], 1 if best.stints[0].laps else 0
    for row, alike in groupby(map(cells, best.stints)):
        last = first + len(list(alike)) - 1
        rows.append((f"{first} to {last}" if first < last else first or "", *row))
        first = last + 1
    return table(("Stint", *headings), rows)
