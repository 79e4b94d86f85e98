"""The steps along the lap that the maps, the solvers and the plant all use."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from controller.arrays import Floats
from controller.model.track.circuit import Circuit
from controller.model.vehicle.parameters import CRAWL_MPS

STAGES = 50  # in each mini-sector; matches BL_STAGES


class LapKind(StrEnum):
    """Whether a lap starts, and whether it ends, in the pit box."""

    BASE = "base"
    IN = "in"
    OUT = "out"
    OUT_IN = "out_in"

    __hash__ = str.__hash__  # an enum's own is a call into Python, and kinds are keys in every step

    def __init__(self, value: str) -> None:
        self.from_box, self.to_box = value.startswith("out"), value.endswith("in")

    @classmethod
    def of(cls, from_box: bool, to_box: bool) -> "LapKind":
        if from_box:
            return cls.OUT_IN if to_box else cls.OUT
        return cls.IN if to_box else cls.BASE


@dataclass(frozen=True, eq=False)
class Road:
    """A run of stages. Speeds belong to the nodes between them, so there is one speed more."""

    step_m: Floats
    curvature_1pm: Floats  # in the middle of each stage
    # Both are level unless given.
    gradient: Floats = field(default_factory=lambda: np.zeros(0))  # rise over `step_m`
    banking_rad: Floats = field(default_factory=lambda: np.zeros(0))  # positive where it leans to the left

    def __post_init__(self) -> None:
        for name in ("gradient", "banking_rad"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.step_m)))

    @cached_property
    def table(self) -> Floats:
        """Its arrays as rows, in the order of the fields."""
        return np.array([self.step_m, self.curvature_1pm, self.gradient, self.banking_rad], dtype=float)

    @cached_property
    def height_m(self) -> Floats:
        """Of each node, above the first."""
        return np.append(0.0, np.cumsum(self.gradient * self.step_m))

    def __getitem__(self, nodes: slice) -> "Road":
        stages = slice(nodes.start, nodes.stop - 1)
        return Road(*self.table[:, stages])


@dataclass(frozen=True, eq=False)
class Grid:
    places: Floats  # of the nodes, from 0 to 1
    road: Road
    pit_entry_node: int
    pit_exit_node: int
    pit_speed_mps: float

    @classmethod
    def of(cls, circuit: Circuit) -> "Grid":
        # Slow, tight corners decide the lap time, so they get the shortest steps.
        density = circuit.typical_speed_mps**-1.5
        fine = np.append(circuit.places, 1.0)
        weight = np.concatenate([[0.0], np.cumsum(density)])
        bounds = np.interp([0.0, *circuit.sector_ends], fine, weight)
        nodes = np.arange(circuit.sectors * STAGES + 1)
        places = np.interp(np.interp(nodes, nodes[::STAGES], bounds), weight, fine)
        entry, exit_ = (_snap(places, place) for place in (circuit.pit_entry, circuit.pit_exit))
        middles = (places[1:] + places[:-1]) / 2

        def sampled(values: Floats | None, at: Floats) -> Floats:
            return np.zeros(len(at)) if values is None else np.interp(at, circuit.places, values, period=1.0)

        # The circuit's length is that on the map, so a slope is a little longer.
        rise_m = np.diff(sampled(circuit.height_m, places))
        step_m = np.hypot(circuit.length_m * np.diff(places), rise_m)
        curvature, banking_rad = (
            sampled(each, middles) for each in (circuit.curvature_1pm, circuit.banking_rad)
        )
        road = Road(step_m, curvature, rise_m / step_m, banking_rad)
        return cls(places, road, entry, exit_, circuit.pit_speed_mps)

    @cached_property
    def sectors(self) -> int:
        return len(self.places) // STAGES

    @cached_property
    def roads(self) -> list[Road]:
        """Of each mini-sector."""
        return [self.road[self.nodes(sector)] for sector in range(self.sectors)]

    def nodes(self, sector: int) -> slice:
        return slice(sector * STAGES, (sector + 1) * STAGES + 1)

    def on_track(self, sector: int, kind: LapKind) -> slice:
        """The nodes of a mini-sector that lie outside the pit lane; at most one if none does."""
        nodes = self.nodes(sector)
        first = max(nodes.start, self.pit_exit_node) if kind.from_box else nodes.start
        last = min(nodes.stop - 1, self.pit_entry_node) if kind.to_box else nodes.stop - 1
        return slice(min(first, last), last + 1)

    def speed_limit_mps(self, kind: LapKind, top_speed_mps: float) -> Floats:
        limit = np.full(len(self.places), top_speed_mps)
        lane_mps = min(self.pit_speed_mps, top_speed_mps)
        if kind.to_box:
            limit[self.pit_entry_node :] = lane_mps
            limit[-1] = CRAWL_MPS
        if kind.from_box:
            limit[: self.pit_exit_node + 1] = lane_mps
            limit[0] = CRAWL_MPS
        return limit


def _snap(places: Floats, place: float) -> int:
    """Moves the nearest node onto a place, unless that node ends a mini-sector."""
    node = int(np.argmin(np.abs(places[1:-1] - place))) + 1
    if node % STAGES:
        places[node] = place
    return node
