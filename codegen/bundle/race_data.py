"""A race as C source: the `bl_race` of boxlap_race.h."""

import ctypes
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from typing import Any

import numpy as np

from controller.model.setup import Setup
from controller.strategy.c_inputs import c_maps, c_rules

FILE_NAME = "race_data.c"


def race_data_c(setup: Setup) -> str:
    grid, pack, maps, reference = setup.grid, setup.pack, setup.maps, setup.maps.reference
    tables = {
        "step_m": grid.road.step_m,
        "curvature_1pm": grid.road.curvature_1pm,
        "gradient": grid.road.gradient,
        "banking_rad": grid.road.banking_rad,
        "price_s_per_j": reference.price_s_per_j,
        "speed_mps": reference.speed_mps,
        "elapsed_s": reference.elapsed_s,
        "used_j": reference.used_j,
    }
    planner_maps = _members(c_maps(setup))
    planner_maps["in"] = planner_maps.pop("in_lap")  # a keyword in Python
    rest = asdict(setup.vehicle)
    vehicle = {each.name: rest.pop(each.name) for each in fields(setup.vehicle) if each.default is MISSING}
    values = {
        "circuit": setup.circuit.name,
        "duration_s": setup.duration_s,
        "car": vehicle,
        "whole_car": {"vehicle": vehicle, **rest},
        "maps": planner_maps,
        "capacity_j": pack.capacity_j,
        "full_j": pack.max_j,
        "floor_j": maps.floor_j,
        "peak_power_w": pack.peak_power_w,
        "rules": c_rules(setup),
        "node_limit": setup.limits.node_limit,
        "time_limit_s": setup.limits.time_limit_ms / 1e3,
        "sectors": grid.sectors,
        "pit_entry_node": grid.pit_entry_node,
        "pit_exit_node": grid.pit_exit_node,
        "paces": len(reference.price_s_per_j),
    }
    lines = ["/* Written by `boxlap bundle`. */", '#include "boxlap_race.h"', ""]
    for name, table in tables.items():
        lines += [f"static const double {name}[] = {_literal(table.ravel().tolist())};", ""]
    lines.append("const bl_race bl_bundled_race = {")
    lines += [f".{name} = {_literal(value)}," for name, value in values.items()]
    lines += [f".{name} = {name}," for name in tables]
    return "\n".join([*lines, "};", ""])


def _members(structure: ctypes.Structure) -> dict[str, Any]:
    return {name: getattr(structure, name) for name, *_ in structure._fields_}


def _literal(value: Any) -> str:
    if isinstance(value, ctypes.Structure):
        return _literal(_members(value))
    if isinstance(value, Mapping):
        return "{" + ",\n".join(f".{name} = {_literal(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list | ctypes.Array):
        numbers = [_literal(each) for each in value]
        rows = (", ".join(numbers[start : start + 5]) for start in range(0, len(numbers), 5))
        return "{\n" + textwrap.indent(",\n".join(rows), "    ") + "}"
    if isinstance(value, str):
        # An octal escape ends after three digits, so no quote, line end or trigraph can come through.
        plain = (
            chr(byte) if bytes([byte]).isalnum() or byte == ord(" ") else f"\\{byte:03o}"
            for byte in value.encode(errors="replace")
        )
        return '"' + "".join(plain) + '"'
    return repr(value.item() if isinstance(value, np.generic) else value)
