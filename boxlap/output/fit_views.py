"""The JSON, the text and the warnings of `fit`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from boxlap.output.terminal import Block, table
from codegen.fitting import files
from codegen.fitting.check import Check, CheckedLap, energy_error
from codegen.fitting.fit import Fit
from codegen.fitting.thermal import Part
from codegen.telemetry.channels import Role
from controller.config.car import Car
from controller.model.heat import ThermalParts
from controller.units import J_PER_KWH
from hil.report.words import count

Document = dict[str, Any]

VALUE_HEADERS = ("Key", "From", "Note", "Value", "+/-")
LAP_HEADERS = ("Lap", "Use", "Time, s", "Length, m", "Measured, kWh", "Model, kWh", "Error")
_POOR_TIME, _POOR_ENERGY = 0.02, 0.05


def check_document(checked: Check) -> Document:
    return {
        "energy_error": checked.energy_error,
        "temperature_error_k": checked.temperature_error_k(Part.BATTERY),
        "motor_temperature_error_k": checked.temperature_error_k(Part.MOTOR),
        "measured_kwh": _kwh(checked.measured_j),
        "model_kwh": _kwh(checked.model_j),
        "logs": [
            {"file": str(each.outing.run.source), "channels": each.outing.run.taken}
            for each in checked.overlays
        ],
        "laps": [_lap(each) for each in checked.laps],
    }


def fit_document(fitted: Fit, checked: Check) -> Document:
    physics, document = fitted.physics, check_document(checked)
    held_out = [each for each in checked.laps if each.held_out]
    for lap, each in zip(document["laps"], checked.laps, strict=True):
        lap["held_out"] = each.held_out
    return document | {
        "parameters": {
            key: {**asdict(each), "origin": files.origin(physics, key)}
            for key, each in physics.values.items()
        },
        "charge_curve": {
            "points": physics.curve.points,
            "fitted": physics.curve.seen is not None,
            "fitted_soc": physics.curve.seen,
            "sd_kw": physics.curve.sd_kw,
        },
        "held_out": {
            "laps": [each.number for each in held_out],
            "energy_error": energy_error(held_out),
            "temperature_error_k": physics.forecast_errors_k.get(Part.BATTERY),
            "motor_temperature_error_k": physics.forecast_errors_k.get(Part.MOTOR),
        },
        "driver": _driver(fitted),
    }


def _kwh(energy_j: float | None) -> float | None:
    return None if energy_j is None else energy_j / J_PER_KWH


def _lap(each: CheckedLap) -> Document:
    return {
        "lap": each.number,
        "file": str(each.overlay.outing.run.source),
        "start_s": each.lap.start_s,
        "time_s": each.lap.time_s,
        "length_m": each.lap.length_m,
        "left_out": each.lap.flaw,
        "measured_kwh": _kwh(each.measured_j),
        "model_kwh": _kwh(each.measured_j and each.model_j),
        "energy_error": each.energy_error,
    }


def _driver(fitted: Fit) -> Document | None:
    if not (fitted.track and fitted.driver):
        return None
    usual, (_, lap, optimal) = fitted.track.usual, fitted.driver
    return {
        "measured": {"lap_time_s": usual.time_s, "kwh": _kwh(usual.energy_j)},
        "model": {"lap_time_s": lap.time_s, "kwh": _kwh(usual.metered_j(lap))},
        "optimal": {"lap_time_s": optimal.time_s, "kwh": _kwh(usual.metered_j(optimal))},
    }


def unchecked(checked: Check, car: Car) -> Iterator[str]:
    if checked.energy_error is None:
        yield "the logs have no power, or voltage and current, so the energy is not checked"
    for part, mass in zip(Part, ThermalParts.of(car), strict=True):
        logged = any(Role(f"{part}_temp") in each.outing.run.sensors for each in checked.overlays)
        if logged != bool(mass):
            lacks = f"the car has no [{part.table}]" if logged else f"the logs have no {part}_temp"
            yield f"{lacks}, so the {part}'s temperature is not checked"
    if car.cornering_loss and any(each.outing.run.yaw_rate_rps is None for each in checked.overlays):
        yield "a log does not tell how the car turned, so the model's energy lacks the cornering loss"


def doubts(fitted: Fit, checked: Check) -> Iterator[str]:
    values, start = fitted.physics.values, fitted.physics.start
    mass = values["mass_kg"]
    if not start.given:
        told = (
            f"put the mass at {mass.value:.0f} +/- {mass.sd:.0f} kg"
            if mass.fitted
            else "cannot tell the mass"
        )
        yield f"the logs {told}; weigh the car with its driver, and give it in --car"
    assumed = [key for key, each in values.items() if not (each.fitted or start.states(key))]
    if not (fitted.physics.curve.seen or start.states(files.CURVE)):
        assumed.append(files.CURVE)
    if assumed:
        yield f"the logs cannot tell these, so they are assumed: {', '.join(assumed)}"
    yield from (f"{key}: {each.note}" for key, each in values.items() if "contradict" in each.note)
    if abs(error := energy_error([each for each in checked.laps if each.held_out]) or 0) > _POOR_ENERGY:
        yield f"the model misses the energy of the held-out laps by {error:+.0%}; check the channels"
    if fitted.track and fitted.driver:
        usual, lap = fitted.track.usual, fitted.driver.lap
        if abs(error := lap.time_s / usual.time_s - 1) > _POOR_TIME:
            yield f"no driver gives this car the measured lap time: the nearest is {error:+.0%} off"
        if usual.energy_j and abs(error := usual.metered_j(lap) / usual.energy_j - 1) > _POOR_ENERGY:
            yield f"no driver gives this car the measured energy a lap: the nearest is {error:+.0%} off"


def share(error: float | None) -> str:
    return "" if error is None else f"{100 * error:+.1f} %"


def value_rows(document: Document) -> list[tuple[str, ...]]:
    return [
        (key, each["origin"], each["note"], f"{each['value']:g}", f"{each['sd']:g}")
        for key, each in document["parameters"].items()
    ]


def use(lap: Document) -> str:
    if "held_out" not in lap:
        return lap["left_out"] or "clean"
    return f"left out: {lap['left_out']}" if lap["left_out"] else "held out" if lap["held_out"] else "fitted"


def lap_rows(document: Document) -> list[tuple[object, ...]]:
    return [
        (
            *(lap["lap"], use(lap), f"{lap['time_s']:.2f}", f"{lap['length_m']:,.0f}"),
            *("" if lap[key] is None else f"{lap[key]:.3f}" for key in ("measured_kwh", "model_kwh")),
            share(lap["energy_error"]),
        )
        for lap in document["laps"]
    ]


def findings(document: Document) -> Iterator[str]:
    held_out = document.get("held_out", {})
    if held_out.get("energy_error") is not None:
        laps = count(len(held_out["laps"]), "held-out lap")
        yield f"On {laps} the model's energy is {share(held_out['energy_error'])} off the measured."
    if document["energy_error"] is not None:
        yield (
            f"Over all the logs the model takes {document['model_kwh']:.3f} kWh and the car took "
            f"{document['measured_kwh']:.3f} kWh: {share(document['energy_error'])}."
        )
    for part, key in ((Part.BATTERY, "temperature_error_k"), (Part.MOTOR, "motor_temperature_error_k")):
        if document[key] is not None:
            yield f"The model's {part} ends {document[key]:+.1f} K off the measured temperature."
        if held_out.get(key) is not None:
            yield f"Fitted on the first two thirds alone, it ends {held_out[key]:+.1f} K off."
    if driver := document.get("driver"):
        with_energy = driver["measured"]["kwh"] is not None
        real, model, optimal = (
            f"{each['lap_time_s']:.2f} s" + (f" on {each['kwh']:.3f} kWh" if with_energy else "")
            for each in driver.values()
        )
        yield f"The driver laps in {real}, the fitted driver in {model}, and an ideal one in {optimal}."


def text(document: Document) -> Iterator[Block]:
    for log in document["logs"]:
        yield f"From {log['file']} (--channel WHAT=NAME takes another):"
        yield from (f"  {role:<13}{name}" for role, name in log["channels"].items())
    if document["laps"]:
        yield table(LAP_HEADERS, lap_rows(document), text_columns=2)
    if "parameters" in document:
        rows = ((key, origin, *figures) for key, origin, _, *figures in value_rows(document))
        yield table([each for each in VALUE_HEADERS if each != "Note"], rows, text_columns=2)
    yield ""
    yield from findings(document)
    if "files" in document:
        yield f"Wrote {', '.join(document['files'])}"
        yield f"Check what is kept, then run: boxlap simulate {document['files'][-1]}"
    if "report" in document:
        yield f"Report: {document['report']}"
