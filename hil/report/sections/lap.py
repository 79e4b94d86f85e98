"""Speed and power over a lap, and the lap map with its fit."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from controller.arrays import Floats
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.units import J_PER_KWH, MPS_PER_KMH
from hil.report import colours
from hil.report.blocks import Block, Chart, Table, Text
from hil.report.corners import labels
from hil.report.figures import Json, axis, band, band_label, figure, line, literal, marks
from hil.report.lifts import HEADERS as LIFT_HEADERS
from hil.report.lifts import lifts_of
from hil.report.planned_lap import PlannedLap, typical_pace
from hil.report.story import Story
from hil.report.words import count, kwh, lap_clock, percent

_SHADES = ("rgba(0,0,0,0)", "rgba(28,37,48,0.045)")


def blocks(story: Story) -> Iterator[Block]:
    setup = story.setup
    lap, flat_out = (PlannedLap.at(setup, pace) for pace in (typical_pace(setup, story.ours), 0.0))
    yield Text(
        f"The model's lap in clear air on a typical budget: {lap_clock(lap.time_s)} on "
        f"{kwh(lap.energy_j)} kWh, with {count(len(lap.lifts), 'lift point')}. "
        f"Flat out it takes {lap_clock(flat_out.time_s)} and {kwh(flat_out.energy_j)} kWh."
    )
    speeds = (lap.speed_mps / MPS_PER_KMH, flat_out.speed_mps / MPS_PER_KMH)
    caption = "From a lift point the car coasts or regenerates, where flat out it would still drive."
    yield Chart("speed", "Speed", caption, _along(setup, lap, *speeds, "Speed", "km/h"))
    if lap.lifts:
        points = [each.row for each in lifts_of(setup.circuit, lap)]
        yield Table("Lift points", LIFT_HEADERS, points).without_empty_columns()
    powers = (lap.power_w / 1e3, flat_out.power_w / 1e3)
    caption = "Below zero, braking charges the battery."
    yield Chart("power", "Power", caption, _along(setup, lap, *powers, "Battery power", "kW"))
    caption = "The planner's convex map, against the minimum-time laps that it was fitted to."
    yield Chart("lap-map", "Lap map", caption, _lap_map(setup, lap), half=True)
    rows = [
        (name, f"{each.rmse_s:.3f}", f"{each.worst_s:.3f}", percent(each.rmse_share, 3))
        for name, each in (("Full lap", setup.maps.errors.base_lap), ("In-lap", setup.maps.errors.in_lap))
    ]
    headers = ("Map", "RMS error (s)", "Worst (s)", "RMS over the longest")
    caption = "Judged on solved laps that the fit did not see."
    yield Table("Fit of the maps", headers, rows, half=True, caption=caption)


def _along(setup: Setup, lap: PlannedLap, planned: Floats, flat_out: Floats, name: str, unit: str) -> Json:
    hover, along_m = f"%{{x:.0f}} m<br>%{{y:.0f}} {unit}", lap.distance_m
    traces = [
        line("Flat out", along_m, flat_out, hover, colours.GREY, "dot", 1.5),
        line("Planned", along_m, planned, hover, colours.PLAN, width=1.6),
    ]
    if lap.lifts:
        lifted = line("Off the throttle", along_m, planned, hover, colours.LIFT, width=4)
        lifted["y"] = [each if on else None for each, on in zip(lifted["y"], lap.lifted, strict=True)]
        lifts = (along_m[lap.lifts], planned[lap.lifts])
        traces += [lifted, marks("Lift point", *lifts, hover, colours.LIFT, "triangle-down", 12)]
    circuit = setup.circuit
    ends_m = circuit.length_m * np.array([0.0, *circuit.sector_ends])
    sectors = [
        band(start_m, end_m, _SHADES[number % 2], label=band_label(str(number), "bottom center"))
        for number, (start_m, end_m) in enumerate(pairwise(ends_m), start=1)
    ]
    x = axis("Distance (m), with mini-sectors", range=[0, circuit.length_m], showgrid=False)
    low, high = min(planned.min(), flat_out.min()), max(planned.max(), flat_out.max())
    y = axis(f"{name} ({unit})", range=[low - 0.14 * (high - low), high + 0.05 * (high - low)])
    # The corners' names stand on a second axis, so that they follow a zoom.
    apexes_m = [each.apex * circuit.length_m for each in circuit.corners]
    names = {"tickvals": apexes_m, "ticktext": [literal(each) or " " for each in labels(circuit)]}
    top = axis("", overlaying="x", matches="x", side="top", showgrid=False, ticks="outside", **names)
    top |= {"tickangle": -35, "tickfont": {"size": 10}, "zeroline": False}
    traces.append({"type": "scatter", "x": [None], "y": [None], "xaxis": "x2", "showlegend": False})
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    return figure(traces, x, y, 370, shapes=sectors, xaxis2=top, legend=legend)


def _lap_map(setup: Setup, lap: PlannedLap) -> Json:
    fitted, solved = setup.maps.base_lap, setup.maps.reference.table(LapKind.BASE)
    used_j, times_s = solved.used_j[:, -1], solved.elapsed_s[:, -1]
    errors_s = np.array([fitted.lap_s(each / setup.pack.peak_power_w) for each in used_j]) - times_s
    hover = "%{x:.2f} kWh<br>%{y:.2f} s"
    map_kwh = fitted.charge_s * setup.pack.peak_power_w / J_PER_KWH
    traces = [
        line("Fitted map", map_kwh, fitted.time_s, hover, colours.PLAN, width=1.6),
        marks(
            *("Solved laps", used_j / J_PER_KWH, times_s, hover + "<br>map error %{customdata} s"),
            *(colours.GREY, "circle-open", 8),
            customdata=errors_s.round(4),
        ),
        marks("Typical lap", [lap.energy_j / J_PER_KWH], [lap.time_s], hover, colours.OURS, "diamond", 13),
    ]
    return figure(traces, axis("Energy for the lap (kWh)"), axis("Lap time (s)"))
