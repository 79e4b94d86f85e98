import os
import platform
import shutil

import pytest

from tests.commands import document

# Wide limits, since the machine may be busy.
SHORT_RACE = "duration = 200\n[start]\ngrid_position = 30\n[deadlines]\nstale_s = 10\nbattery_stale_s = 10\n"
SHORT_RACE += "decision_notice_s = 8\nplan_notice_s = 10\n"


@pytest.fixture(scope="session")
def race_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("race") / "race.toml"
    path.write_text(SHORT_RACE)
    return path


@pytest.fixture(scope="session")
def written(setup, race_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written") / "bundle"
    document("bundle", folder, race_file)
    return folder


@pytest.fixture
def bundle(written, tmp_path):
    """A copy in another place, free to change."""
    return shutil.copytree(written, tmp_path / "in the car")


@pytest.fixture(scope="session")
def cross_tools():
    if platform.machine() != "x86_64":
        pytest.skip("cross-compiling starts from x86_64")
    missing = [tool for tool in ("aarch64-linux-gnu-gcc", "qemu-aarch64") if shutil.which(tool) is None]
    if missing:
        reason = f"needs {' and '.join(missing)}: apt-get install gcc-aarch64-linux-gnu qemu-user"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
