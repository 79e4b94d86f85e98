"""Writes all generated C: `python -m codegen.solvers.generate FOLDER`.

It has a process to itself, since the generators print, change directory and read the environment.
"""

import sys
from pathlib import Path

from codegen.solvers import acados
from codegen.solvers.plan import model as plan_model
from codegen.solvers.sector import model as sector_model
from codegen.solvers.vehicle import model as vehicle_model


def generate(folder: Path) -> None:
    acados.activate(acados.fetch())
    folder.mkdir(parents=True, exist_ok=True)
    vehicle_model.generate(folder / "vehicle")
    sector_model.generate(folder / "sector")
    plan_model.generate(folder / "plan")


if __name__ == "__main__":
    generate(Path(sys.argv[1]).resolve())
