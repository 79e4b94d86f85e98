"""The built-in car without heat, and with synthetic figures that limit it."""

from dataclasses import replace
from pathlib import Path

from controller.model.heat import ThermalMass, ThermalParts

BUILT_IN = Path(__file__).parents[1] / "controller" / "builtin" / "car.toml"
WITHOUT_HEAT = Path(__file__).parent / "formats" / "desk-1" / "car.toml"
BATTERY = ThermalMass(200e3, 200.0, 25.0, 42.0, 50.0)
MOTOR = ThermalMass(15e3, 120.0, 40.0, 90.0, 120.0)
HOT = {
    "battery": ThermalParts(battery=BATTERY),
    "motor": ThermalParts(motor=MOTOR),
    "derated": ThermalParts(
        replace(BATTERY, derate_c=(44.0, 56.0), derate_share=(1.0, 0.3)),
        replace(MOTOR, derate_c=(110.0, 140.0), derate_share=(1.0, 0.3)),
    ),
}


def hot(race, thermal, cooling=1.0, told=True):
    """`cooling` is the real car's over its file's. A controller that is not `told` knows of no heat."""
    real = ThermalParts(*(part and replace(part, cooling_w_k=cooling * part.cooling_w_k) for part in thermal))
    return replace(race, thermal=real, setup=replace(race.setup, thermal=thermal if told else ThermalParts()))


def over_k(result, thermal):
    """How far the part that came nearest to its limit went over it."""
    peaks_c = result.max_battery_c, result.max_motor_c
    return max(peak_c - part.max_c for part, peak_c in zip(thermal, peaks_c, strict=True) if part)
