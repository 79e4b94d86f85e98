"""The maps of a car and a circuit, fitted only if the cache lacks them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from codegen.cache import cached_folder, digest, sources
from controller.maps.maps import Maps
from controller.track.grid import Grid
from controller.vehicle.battery import Pack
from controller.vehicle.parameters import Vehicle

_SOURCES = (
    *("codegen/maps/*.py", "codegen/vehicle/*.py", "controller/maps/*.py", "controller/track/grid.py"),
    *(
        "codegen/solvers/sector_model.py",
        "codegen/c/sector.c",
        "codegen/c/follow.c",
        "controller/solvers/driving.py",
    ),
)


def maps_for(
    library: Path, vehicle: Vehicle, pack: Pack, grid: Grid, progress: Callable[[str], None]
) -> Maps:
    def make(folder: Path) -> None:
        from codegen.maps.fit import fit_maps  # loads CasADi and SciPy, which a warm start can do without

        fit_maps(library, vehicle, pack, grid, progress).save(folder / "maps.npz")

    lane = [grid.pit_entry_node, grid.pit_exit_node, grid.pit_speed_mps]
    numbers = np.hstack(
        [vehicle.array, *vars(pack).values(), grid.road.step_m, grid.road.curvature_1pm, lane]
    )
    # Single precision, so that rounding noise in a smoothed line does not count as another circuit.
    key = digest([*sources(*_SOURCES), numbers.astype(np.float32).tobytes()])
    return Maps.load(cached_folder("maps", key, make) / "maps.npz")
