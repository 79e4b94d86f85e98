"""What the CMake presets build from, as JSON: `python -m boxlap.cmake_inputs MACHINE BUILD_FOLDER`."""

import json
import sys
from pathlib import Path

from boxlap.output.terminal import step
from boxlap.race import Race
from codegen.bundle.race_data import FILE_NAME, race_data_c
from codegen.solvers import acados
from codegen.solvers.build import generated_c
from controller.config.store import write_text
from controller.errors import BoxlapError


def inputs(machine: str, folder: Path) -> dict[str, Path]:
    """The tests run on the built-in race."""
    write_text(folder / FILE_NAME, race_data_c(Race(progress=step).setup))
    install = acados.fetch(machine) / "install"
    return {"GENERATED": generated_c(step), "ACADOS": install, "RACE": folder / FILE_NAME}


if __name__ == "__main__":
    try:
        print(json.dumps(inputs(sys.argv[1], Path(sys.argv[2])), default=str))
    except BoxlapError as error:
        sys.exit(f"error: {error}")
