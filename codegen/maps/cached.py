"""The maps of a car and a circuit, fitted only if the cache lacks them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from codegen.cache import cached_folder, digest, sources
from controller.model.maps.maps import Maps
from controller.model.maps.stored import load_maps, save_maps
from controller.model.track.grid import Grid
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import Vehicle

_SOURCES = (
    "codegen/maps/*.py",
    "codegen/vehicle/*.py",
    "codegen/solvers/sector/*.*",
    "codegen/solvers/vehicle/*.*",
    "controller/model/maps/*.py",
    "controller/model/track/grid.py",
    "controller/model/driving.py",
)


def maps_for(
    library: Path, vehicle: Vehicle, pack: Pack, grid: Grid, progress: Callable[[str], None]
) -> Maps:
    def make(folder: Path) -> None:
        from codegen.maps.fit import fit_maps  # loads CasADi and SciPy, which a warm start can do without

        save_maps(fit_maps(library, vehicle, pack, grid, progress), folder / "maps.npz")

    lane = [grid.pit_entry_node, grid.pit_exit_node, grid.pit_speed_mps]
    numbers = np.hstack([vehicle.array, *vars(pack).values(), *grid.road.table, lane])
    # Single precision, so that rounding noise in a smoothed line does not count as another circuit.
    key = digest([*sources(*_SOURCES), numbers.astype(np.float32).tobytes()])
    return load_maps(cached_folder("maps", key, make) / "maps.npz")
