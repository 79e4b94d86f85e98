"""The heat model against a measured cell, and against another team's powertrain model."""

import numpy as np
import pytest

from codegen.fitting.heat import CAPACITY, Warming, fit_heat, shows_heat, thermal_mass, wide_priors
from codegen.fitting.regression import Prior
from codegen.fitting.values import numbers
from controller.model.heat import ThermalMass
from tests.shared_data import shared


def fitted(warmings):
    priors = {name: Prior(value, sd, (1e-6, np.inf)) for name, (value, sd) in wide_priors(warmings).items()}
    return fit_heat(warmings, priors)


def cell(rate):
    """As in the vehicle model, the loss goes with the square of the power."""
    table = np.loadtxt(shared(f"thermal/cell_{rate}c.csv"), delimiter=",", encoding="utf-8-sig")
    seconds = np.arange(table[-1, 0])
    power_w, cell_c = (np.interp(seconds, table[:, 0], table[:, column]) for column in (3, 4))
    return Warming(1.0, 0.03 * (power_w / 3.6) ** 2, cell_c)


def test_fitted_on_a_cell_at_1c_to_3c_it_predicts_4c_within_5_k():
    part, fastest = thermal_mass(numbers(fitted([cell(1), cell(2), cell(3)]))), cell(4)
    errors_k = fastest.model_c(part) - fastest.measured_c
    print(f"4C: {errors_k[-1]:+.2f} K at the end, {np.abs(errors_k).max():.2f} K at worst")
    assert fastest.measured_c[-1] > 60
    assert np.abs(errors_k).max() < 5


@pytest.fixture(scope="module")
def berlin():
    """The losses by TUMFTM's published model, with its temperatures."""
    states = np.loadtxt(shared("thermal/berlin_states.csv"), delimiter=";", usecols=range(13))
    controls = np.loadtxt(shared("thermal/berlin_controls.csv"), delimiter=";")
    at_s = np.arange(0, states[-1, 1], 0.02)
    speed_mps, motor_c, battery_c = (np.interp(at_s, states[:, 1], states[:, n]) for n in (2, 7, 8))
    shaft_kw = np.interp(at_s, controls[:, 1], controls[:, 3]) * speed_mps / 2e3
    motor_kw = -2.751e-5 * shaft_kw**2 + 1.0462 * shaft_kw + 1.002
    pack_w = 2e3 * (-7.071e-4 * motor_kw**2 + 1.140 * motor_kw + 1.005)
    amps = (700 - np.sqrt(700**2 - 4 * 0.125 * pack_w)) / (2 * 0.125)
    return Warming(0.02, 0.125 * amps**2, battery_c), Warming(0.02, 1e3 * (motor_kw - shaft_kw), motor_c)


def test_it_agrees_with_the_berlin_lap(berlin):
    """Their coolant warms during the lap and ours does not, so ours ends a little cooler."""
    battery, motor = berlin
    battery_c = battery.model_c(ThermalMass(435e3, 1 / 0.002, 30, 30, 50))[-1]
    motor_c = motor.model_c(ThermalMass(7570, 1 / 0.0213, 30, 30, 170))[-1]
    print(f"Berlin: battery {battery_c:.2f} C, motor {motor_c:.2f} C")
    assert battery_c - 30 == pytest.approx(1.81, rel=0.05)
    assert motor_c - 30 == pytest.approx(34.51, rel=0.15)


def test_fit_finds_the_heat_capacities_of_the_berlin_car(berlin):
    for warming, published_kj_k in zip(berlin, (435, 7.57), strict=True):
        found = fitted([warming])[CAPACITY]
        print(f"Berlin: {found.value:.4g} +/- {found.sd:.2g} kJ/K, against {published_kj_k}")
        assert abs(found.value - published_kj_k) < min(2 * found.sd, 0.15 * published_kj_k)


def test_a_log_of_cooling_down_adds_to_one_of_warming_up():
    seconds = np.arange(300.0)
    warming = Warming(1.0, np.full(300, 9000.0), 30 + 60 * (1 - np.exp(-seconds / 400)))
    cooling = Warming(1.0, np.zeros(300), 30 + 80 * np.exp(-seconds / 400))
    assert numbers(fitted([warming, cooling]))[CAPACITY] == pytest.approx(9000 / 60 * 400 / 1e3, rel=0.03)


def test_a_sensor_that_ticks_once_tells_nothing():
    assert not shows_heat([Warming(1.0, np.full(100, 50.0), np.repeat([30.0, 31.0], 50))])
