import pytest
from hypothesis import settings

from boxlap.race import Race

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def scenario():
    """The built-in hour. The first use builds the solvers and fits the maps, unless they are cached."""
    return Race().scenario


@pytest.fixture(scope="session")
def setup(scenario):
    return scenario.setup
