import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from controller.config.thermal import Thermal
from controller.model.heat import PerPart, ThermalMass, ThermalParts

PACK = {"heat_capacity_kj_k": 200, "cooling_w_k": 500, "coolant_c": 25, "max_c": 55}


@pytest.mark.parametrize("cooling", [0.0, 0.8, 1.0, 30.0])
def test_temperature_is_that_of_integrating_the_heat_balance(cooling):
    integrated = solve_ivp(lambda _, c: (9e3 - cooling * 500 * (c - 25)) / 200e3, (0, 300), [40], rtol=1e-9)
    part = ThermalMass.of(Thermal(**PACK))
    assert part.after_c(40, 9e3 * 300, 300, cooling) == pytest.approx(integrated.y[0, -1], abs=1e-4)


def test_the_part_that_is_derated_most_sets_the_power():
    battery = ThermalMass.of(Thermal(**PACK, derate=[[45, 1], [55, 0.4]]))
    motor = ThermalMass.of(Thermal(**PACK | {"max_c": 170}, derate=[[150, 1], [170, 0.5]]))
    shares = [ThermalParts(battery, motor).power_share(PerPart(*c)) for c in ((30, 90), (50, 160), (46, 200))]
    assert shares == pytest.approx([1, 0.7, 0.5])
    assert ThermalParts().power_share(PerPart(500, 500)) == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"max_c": 20}, "not above coolant_c"),
        ({"start_c": 60}, "above max_c"),
        ({"derate": [[45, 100], [55, 40]]}, "from 0 to 1"),
        ({"derate": [[45, 0.5], [55, 1]]}, "share must not"),
    ],
)
def test_figures_that_cannot_hold_are_refused(given, cause):
    with pytest.raises(ValidationError, match=cause):
        Thermal(**PACK | given)
