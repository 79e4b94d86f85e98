from dataclasses import replace

import pytest

from controller.config.draws import Draws
from controller.tactics.policy import BASELINE, POLICIES
from hil.montecarlo.study import Study
from tests.races import against


@pytest.fixture(scope="package")
def study(scenario):
    """Two laps from the back of a small field, often with a caution."""
    race = against(scenario, *scenario.timing.entries[-8:], grid_position=9, duration_s=150.0)
    race = replace(race, draws=Draws(yellows_per_hour=20, safety_cars_per_hour=20))
    return Study(race, {name: POLICIES[name] for name in (BASELINE, "paper")})
