import pytest
from hypothesis import settings

from boxlap.race import Overrides, Race
from tests.cars import WITHOUT_HEAT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def scenario():
    """The built-in hour, without heat. The first use may have to build the solvers and the maps."""
    return Race(overrides=Overrides(car=WITHOUT_HEAT)).scenario


@pytest.fixture(scope="session")
def setup(scenario):
    return scenario.setup
