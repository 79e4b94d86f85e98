import csv
import json

import pytest

from tests.commands import document
from tests.hil.report.pages import CARS, CLASSES, TITLE, chromium


@pytest.fixture(scope="module")
def browser():
    """A process can run only one Playwright at a time, and other modules start their own."""
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def simulated(setup, tmp_path_factory):
    """The folder of a short race with a stop and a yellow flag, against synthetic cars with awkward names."""
    folder = tmp_path_factory.mktemp("simulated")
    with (folder / "field.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("car", "lap", "lap time", "class", "flag"))
        for index, car in enumerate(CARS):
            for lap in range(1, 10):
                flag = "fcy" if lap == 6 else "green"
                writer.writerow((car, lap, 114 + index + 60 * (lap == 6), CLASSES[index % 2], flag))
    lines = f"name = {json.dumps(TITLE)}", "duration = 1000", 'timing = "field.csv"'
    (folder / "race.toml").write_text("\n".join((*lines, "[start]", "grid_position = 9", "soc = 0.3")))
    document("simulate", folder / "race.toml", "--policy", "paper", "--seed", 3, "--out", folder)
    return folder
