"""Writes all generated C: `python -m codegen.solvers.generate FOLDER`.

It has a process to itself, since the generators print, change directory and read the environment.
"""

import sys
from pathlib import Path

from codegen.solvers import acados
from codegen.solvers.plan import model as plan_model
from codegen.solvers.plan_heat import model as plan_heat_model
from codegen.solvers.problem_one import model as problem_one_model
from codegen.solvers.sector import model as sector_model
from codegen.solvers.symbols import write_prefixes
from codegen.solvers.vehicle import model as vehicle_model

# Each is named after the folder whose hand-written C calls it.
_CONE_PROGRAMS = {"plan": plan_model, "plan_heat": plan_heat_model, "problem_one": problem_one_model}


def generate(folder: Path) -> None:
    acados.activate(acados.fetch())
    folder.mkdir(parents=True, exist_ok=True)
    vehicle_model.generate(folder / "vehicle")
    sector_model.generate(folder / "sector")
    for name, model in _CONE_PROGRAMS.items():
        model.generate(folder / name)
        write_prefixes(folder / name)


if __name__ == "__main__":
    generate(Path(sys.argv[1]).resolve())
