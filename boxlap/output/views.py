"""The text of `build`, `lap` and `plan`."""

from collections.abc import Iterator
from itertools import groupby

from boxlap.output.documents import Document
from boxlap.output.terminal import Block, table
from controller.planner.plan import Plan, PlanStatus
from controller.setup import Setup
from controller.track.circuit import Circuit
from controller.units import J_PER_KWH, format_clock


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


def lap(document: Document, car: str, circuit: Circuit) -> Iterator[Block]:
    yield f"{car} at {circuit.name}, {circuit.length_m:,.0f} m"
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


def plan(best: Plan) -> Iterator[Block]:
    if best.status is PlanStatus.GET_HOME:
        yield "No plan fits the energy that is left. Drive to the pits at the most sparing pace."
    yield f"{best.laps:.3f} laps to the time limit, with {count(best.stops, 'stop')}"
    yield f"The last lap ends in {format_clock(best.finish_s)}"
    yield f"Energy is worth {best.price_s_per_j * J_PER_KWH:.1f} s/kWh"
    proof = f"within {best.gap_laps:.3f} laps of the best" if best.status is PlanStatus.LIMIT else best.status
    yield f"Search: {proof}, {count(best.nodes, 'node')}, {best.solve_ms:.1f} ms"
    rows, first = [], 1
    for stint, alike in groupby(best.stints):
        last = first + len(list(alike)) - 1
        charge = f"{stint.charge_s:.0f}" if stint.charge_s else ""
        rows.append((first if first == last else f"{first} to {last}", f"{stint.laps:.4g}", charge))
        first = last + 1
    yield table(("Stint", "Laps", "Then charge, s"), rows)


def count(number: float, noun: str) -> str:
    return f"{number:g} {noun}" + ("" if number == 1 else "s")
