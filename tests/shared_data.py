"""Other people's data, read in place. Tests that need it skip where it is absent."""

import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("BOXLAP_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def shared(name):
    path = ROOT / name
    if not path.exists():
        pytest.skip(f"{name} is third-party data that is not in the repository; set BOXLAP_TEST_DATA")
    return path
