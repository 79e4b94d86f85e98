"""The fit against a synthetic car whose values are known."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.fitting.check import check
from codegen.fitting.fit import fit_physics
from codegen.fitting.outing import Outing
from codegen.fitting.thermal import Part
from codegen.fitting.values import changed
from codegen.telemetry.channels import Role
from tests.codegen.fitting import synthetic
from tests.codegen.fitting.synthetic import CHARGE_CURVE, TRUE, scores


@pytest.fixture(scope="module")
def outing():
    return synthetic.outing(0)


@pytest.fixture(scope="module")
def fitted(outing):
    return fit_physics([outing], synthetic.starting_car(0), [])


def test_each_value_is_recovered_within_its_uncertainty(fitted):
    assert {key: score for key, score in scores(fitted).items() if abs(score) > 2.5} == {}
    for key in (
        "drag_area_m2",
        "cornering_loss",
        "max_regen_kw",
        "max_power_kw",
        "grip",
        "battery.capacity_kwh",
    ):
        assert fitted.values[key].fitted and fitted.values[key].sd < 0.08 * TRUE[key], key


def test_without_a_starting_car_the_mass_rests_on_the_efficiency():
    found = fit_physics([synthetic.outing(1, hill_m=20.0)], None, [])
    assert max(map(abs, scores(found).values())) < 2.5
    assert not found.values["efficiency"].fitted
    assert "mass over efficiency" in found.values["mass_kg"].note


def test_charge_curve_is_fitted_where_the_car_charged_and_kept_elsewhere(fitted):
    low, high = fitted.curve.seen
    inside = np.array([point for point in fitted.curve.points if low < point[0] < high])
    assert len(inside) > 8
    true_kw = np.interp(inside[:, 0], *zip(*CHARGE_CURVE, strict=True))
    assert inside[:, 1] == pytest.approx(true_kw, abs=2 * fitted.curve.sd_kw) and fitted.curve.sd_kw < 4
    assert fitted.curve.points[-1] == (1, 50)


def test_fitted_car_predicts_a_slower_driver_who_starts_with_a_warm_pack(fitted):
    checked = check(fitted.car, [synthetic.outing(5, grip_share=0.75, start_c=45.0)])
    assert abs(checked.energy_error) < 0.04
    # This pack's voltage is 15 % higher charging than driving. The model's loss goes with power alone.
    assert abs(checked.temperature_error_k(Part.BATTERY)) < 3
    assert abs(checked.temperature_error_k(Part.MOTOR)) < 2


def test_check_sees_a_wrong_car_but_not_its_driver(outing):
    right = check(synthetic.true_car(), [outing]).energy_error
    assert check(changed(synthetic.true_car(), {"drag_area_m2": 1.6}), [outing]).energy_error > right + 0.15
    assert check(changed(synthetic.true_car(), {"driver.energy_factor": 1.3}), [outing]).energy_error == right


def test_starting_value_that_the_logs_contradict_is_given_up():
    outing = synthetic.outing(2, without=("Battery temp", "Motor temp"))
    found = fit_physics([outing], changed(synthetic.true_car(), {"mass_kg": 2000.0}), []).values
    assert found["mass_kg"].value == pytest.approx(900, rel=0.1)
    assert "contradict the starting 2000" in found["mass_kg"].note
    assert not found["battery.thermal.cooling_w_k"].fitted
    assert found["battery.thermal.cooling_w_k"].value == 180


def test_power_at_a_voltage_that_never_sags_includes_the_batterys_loss(outing):
    """The bench's sensors report it so."""
    sensors = outing.run.sensors | {Role.VOLTAGE: np.full_like(outing.run.power_w, 600.0)}
    open_v = 590 + 20 * sensors[Role.SOC]
    run = replace(outing.run, sensors=sensors, power_w=open_v * sensors[Role.CURRENT])
    at_cells, at_terminals = (
        check(synthetic.true_car(), [each]) for each in (Outing(run, outing.laps), outing)
    )
    assert at_cells.measured_j > 1.08 * at_terminals.measured_j
    assert at_cells.energy_error == pytest.approx(at_terminals.energy_error, abs=0.01)


def test_without_power_only_grip_is_fitted():
    warnings, start = [], changed(synthetic.true_car(), {"grip": 1.6, "drag_area_m2": 1.5})
    found = fit_physics([synthetic.outing(3, without=("Pack current",))], start, warnings)
    assert {key for key, each in found.values.items() if each.fitted} == {"grip", "longitudinal_grip"}
    assert found.car.grip == pytest.approx(TRUE["grip"], rel=0.05)
    assert found.car.drag_area_m2 == 1.5
    assert "only grip and pace" in warnings[0]
