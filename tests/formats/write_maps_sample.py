"""Writes a sample of the maps' present format: `python -m tests.formats.write_maps_sample`."""

from pathlib import Path

import numpy as np

from boxlap.race import Race
from controller.model.maps.stored import FORMAT, save_maps

KEPT = 2  # along each axis of the large arrays but the last, of which there is a little more

if __name__ == "__main__":
    path = Path(__file__).with_name(f"maps-{FORMAT}.npz")
    save_maps(Race().setup.maps, path)
    with np.load(path) as whole:
        arrays = {
            key: each[(*[slice(KEPT)] * (each.ndim - 1), slice(3 * KEPT))] if each.ndim > 2 else each
            for key, each in whole.items()
        }
    np.savez_compressed(path, **arrays)
