"""The report of `fit`: the model laid over the measured speed, power and temperature."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boxlap.output import fit_views, warned
from boxlap.output.fit_views import Document
from boxlap.output.json_text import dumps
from codegen.fitting.check import Check, CheckedLap
from codegen.fitting.fit import Fit
from codegen.telemetry.repeats import steps_of
from codegen.telemetry.sampling import STEP_S, filled
from controller.arrays import Floats
from controller.config.store import make_folder, write_text
from controller.model.track.grid import Grid
from controller.units import MPS_PER_KMH
from hil.report.answer import Answer, Tile
from hil.report.blocks import Block, Chart, Omitted, Section, Table, Text
from hil.report.colours import INK, OURS, PLAN, STOP
from hil.report.figures import Json, axis, figure, line, marks
from hil.report.page import Heading, page
from hil.report.words import count

PAGE, DATA = NAMES = ("report.html", "report.json")
_MOST_LAPS_DRAWN = 60
_LAP_POINTS = 800
_CAVEAT = "Energies are at the battery's terminals. Each +/- is one standard deviation."


def write(folder: Path, title: str, document: Document, checked: Check, fitted: Fit | None) -> Path:
    sections = [
        Section("laps", "Laps", "Lap by lap", list(_laps(document, checked, fitted))),
        Section("heat", "Heat", "Temperature", list(_heat(checked))),
    ]
    if fitted:
        sections.append(Section("car", "Car", "The car and its driver", list(_car(document, fitted))))
    rows = [(Path(log["file"]).name, *each) for log in document["logs"] for each in log["channels"].items()]
    channels = Table("Channels", ("Log", "What", "Channel"), rows, text_columns=3)
    sections.append(Section("logs", "Logs", "What was read", [channels]))
    facts = [count(len(document["logs"]), "log"), count(len(document["laps"]), "lap")]
    heading = Heading("fit" if fitted else "fit --check", title, facts, warned.so_far(), [_CAVEAT])
    texts = {
        DATA: dumps({"format": 1, "command": "fit", **warned.with_warnings(document)}),
        PAGE: page(heading, _answer(document), sections, [DATA]),
    }
    make_folder(folder)
    for name, text in texts.items():
        write_text(folder / name, text.encode(errors="replace").decode())
    return folder / PAGE


def _answer(document: Document) -> Answer:
    held_out, tiles = document.get("held_out", {}), []
    if held_out.get("energy_error") is not None:
        note = f"on {count(len(held_out['laps']), 'lap')} that the fit did not see"
        tiles.append(Tile("Energy error", fit_views.share(held_out["energy_error"]), note))
    elif document["energy_error"] is not None:
        tiles.append(Tile("Energy error", fit_views.share(document["energy_error"]), "over all the logs"))
    if document["temperature_error_k"] is not None:
        tiles.append(
            Tile("Battery", f"{document['temperature_error_k']:+.1f} K", "model less measured, at the end")
        )
    if driver := document.get("driver"):
        real_s, optimal_s = driver["measured"]["lap_time_s"], driver["optimal"]["lap_time_s"]
        tiles.append(Tile("Driver", f"{real_s:.1f} s", f"a lap; an ideal driver takes {optimal_s:.1f} s"))
    if values := document.get("parameters"):
        told = sum(each["fitted"] for each in values.values())
        tiles.append(Tile("Values fitted", f"{told} of {len(values)}", "the others are kept"))
    return Answer(next(fit_views.findings(document), "The logs hold no power to compare."), tiles, [])


def _laps(document: Document, checked: Check, fitted: Fit | None) -> Iterator[Block]:
    yield Text(" ".join(list(fit_views.findings(document))[1:]))
    drawn = checked.laps[:: len(checked.laps) // _MOST_LAPS_DRAWN + 1]
    if not drawn:
        yield Omitted("The logs hold no whole lap.")
        for number, each in enumerate(checked.overlays):
            run, hover = each.outing.run, "%{x:.1f} s<br>%{y:.1f} kW"
            if run.power_w is not None:
                traces = [
                    line("Measured", run.times_s, filled(run.power_w) / 1e3, hover, OURS, width=1.5),
                    line("Model", run.times_s, each.power_w / 1e3, hover, PLAN, width=1.5),
                ]
                chart = figure(traces, axis("Time (s)"), axis("Power (kW)"))
                yield Chart(f"power-{number}", "Power", run.source.name, chart)
        return
    labels = [f"Lap {each.number}, {fit_views.use(document['laps'][each.number - 1])}" for each in drawn]
    shown = next((n for n, each in enumerate(drawn) if each.held_out), 0)
    pairs = [[*_speeds(each, fitted), *_powers(each)] for each in drawn]
    caption = (
        "Pick a lap from the list. The model's speed is its own flat-out lap with the fitted driver. "
        "Its power is what it needs to follow the measured speed."
    )
    yield Chart("lap", "Speed and power", caption, _by_lap(pairs, labels, shown))
    yield Table("Laps", fit_views.LAP_HEADERS, fit_views.lap_rows(document), text_columns=2)


def _along_m(each: CheckedLap) -> Floats:
    return each.overlay.outing.run.along_m[steps_of(each.lap)] - each.lap.start_m


def _speeds(each: CheckedLap, fitted: Fit | None) -> Iterator[Json]:
    hover, speed_mps = (
        "%{x:.0f} m<br>%{y:.0f} km/h",
        filled(each.overlay.outing.run.speed_mps[steps_of(each.lap)]),
    )
    yield line(
        "Measured speed", _along_m(each), speed_mps / MPS_PER_KMH, hover, OURS, width=1.5, most=_LAP_POINTS
    )
    # Another log may have its laps cut at another place.
    if fitted and fitted.track and fitted.driver and each.overlay.outing is fitted.track.outing:
        along_m = Grid.of(fitted.track.circuit).places * each.lap.length_m
        yield line("Model's speed", along_m, fitted.driver.lap.speed_mps / MPS_PER_KMH, hover, PLAN)


def _powers(each: CheckedLap) -> Iterator[Json]:
    hover, overlay = "%{x:.0f} m<br>%{y:.1f} kW", each.overlay
    for name, power_w, colour in (
        ("Measured", overlay.outing.run.power_w, OURS),
        ("Model's", overlay.power_w, PLAN),
    ):
        if power_w is not None:
            power_kw = filled(np.where(overlay.outing.charging, np.nan, power_w)[steps_of(each.lap)]) / 1e3
            yield line(
                f"{name} power",
                _along_m(each),
                power_kw,
                hover,
                colour,
                width=1.5,
                most=_LAP_POINTS,
                yaxis="y2",
            )


def _by_lap(laps: list[list[Json]], labels: list[str], shown: int) -> Json:
    owners = [number for number, traces in enumerate(laps) for _ in traces]
    traces = [trace | {"visible": number == shown} for number, each in enumerate(laps) for trace in each]
    buttons = [
        {"label": label, "method": "restyle", "args": [{"visible": [owner == number for owner in owners]}]}
        for number, label in enumerate(labels)
    ]
    menu = {"buttons": buttons, "active": shown, "x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    return figure(
        traces,
        axis("Distance (m)", anchor="y2"),
        axis("Speed (km/h)", domain=[0.53, 1]),
        580,
        yaxis2=axis("Power (kW)", domain=[0, 0.47]),
        updatemenus=[menu],
        legend={"orientation": "h", "x": 0, "y": -0.12, "yanchor": "top"},
    )


def _heat(checked: Check) -> Iterator[Block]:
    if not any(each.temperatures_c for each in checked.overlays):
        yield Omitted("There is no logged temperature with a heat model to lay over it.")
    hover = "%{x:.1f} min<br>%{y:.1f} °C"
    for number, overlay in enumerate(checked.overlays):
        minutes = overlay.outing.run.times_s / 60
        laps = [each for each in checked.laps if each.overlay is overlay]
        ends = [min(round(each.lap.end_s / STEP_S), len(minutes) - 1) for each in laps]
        for part, (measured_c, model_c) in overlay.temperatures_c.items():
            traces = [
                line("Measured", minutes, measured_c, hover, OURS, width=1.5),
                line("Model", minutes, model_c, hover, PLAN),
            ]
            if laps:
                at = minutes[ends], model_c[ends], "lap %{customdata}<br>" + hover
                traces.append(
                    marks("End of a lap", *at, PLAN, "circle", 7, customdata=[n.number for n in laps])
                )
            caption = (
                f"{overlay.outing.run.source.name}: the model runs on from the first measured temperature."
            )
            chart = figure(traces, axis("Time (min)"), axis("Temperature (°C)"))
            yield Chart(f"{part}-{number}", part.capitalize(), caption, chart)


def _car(document: Document, fitted: Fit) -> Iterator[Block]:
    for title, wanted in (("Fitted", True), ("Kept, since the logs cannot tell them", False)):
        rows = [row for row in fit_views.value_rows(document) if (row[1] == "fitted") == wanted]
        yield Table(title, fit_views.VALUE_HEADERS, rows, text_columns=3)
    if fitted.track:
        circuit = fitted.track.circuit
        x_m, y_m, hover = (
            np.append(circuit.x_m, circuit.x_m[0]),
            np.append(circuit.y_m, circuit.y_m[0]),
            "%{x:.0f} m, %{y:.0f} m",
        )
        traces = [
            line("Mean line", x_m, y_m, hover, most=len(x_m)),
            marks("Finish line", x_m[:1], y_m[:1], hover, INK, "square"),
        ]
        chart = figure(traces, axis("x (m)"), axis("y (m)", scaleanchor="x"))
        yield Chart("map", "Track", f"{circuit.length_m:,.0f} m, from the clean laps.", chart, half=True)
    if seen := fitted.physics.curve.seen:
        soc, power_kw = np.array(fitted.physics.curve.points).T
        curve = line(
            "Charge curve", 100 * soc, power_kw, "%{x:.0f} %<br>%{y:.1f} kW", STOP, mode="lines+markers"
        )
        chart = figure([curve], axis("State of charge (%)"), axis("Power (kW)", rangemode="tozero"))
        yield Chart("charge", "Charging", f"Fitted from {seen[0]:.0%} to {seen[1]:.0%}.", chart, half=True)
