"""The line of least curvature inside the track limits."""

import numpy as np

from codegen.track.cyclic_qp import minimise_in_bounds
from codegen.track.line import Line, Points, chords, distances_m, low_pass, normals, samples, turns_rad
from controller.arrays import Floats

DEFAULT_WIDTH_M = 11.0  # modern circuits are 12 m wide or more, older ones about 10 m
EDGE_MARGIN_M = 0.75  # from the car's middle to the edge: its outer wheels use the kerb

NODE_STEP_M = 4.0
MAX_NODES = 4000
_EDGE_WAVELENGTH_M = 20.0  # a road's edge has no shorter wiggles; those are from drawing or GPS
_SPINE_WAVELENGTH_M = 60.0
_FINE_PER_NODE = 8
_ROUNDS = 4


def racing_line(centre: Points, widths_m: Floats) -> Line:
    """`widths_m` has a row for each point of the centre line: to the left edge, to the right edge."""
    along_m = distances_m(centre)
    nodes = min(samples(along_m[-1], NODE_STEP_M), MAX_NODES)
    fine_m, step_m = np.linspace(0, along_m[-1], nodes * _FINE_PER_NODE, endpoint=False, retstep=True)
    fine = np.interp(fine_m, along_m[:-1], centre, period=along_m[-1])
    middle = low_pass(fine, float(step_m), _EDGE_WAVELENGTH_M)[::_FINE_PER_NODE]
    # Nodes slide along the normals of a smoother spine, because those of the middle would cross.
    spine = low_pass(fine, float(step_m), _SPINE_WAVELENGTH_M)[::_FINE_PER_NODE]
    left = normals(spine)
    middle_m = np.real((middle - spine) * np.conj(left))
    to_left_m, to_right_m = (
        np.interp(fine_m[::_FINE_PER_NODE], along_m[:-1], side, period=along_m[-1]) - EDGE_MARGIN_M
        for side in widths_m.T
    )
    low_m, high_m = _short_of_centres(spine, middle_m - to_right_m, middle_m + to_left_m)

    offset_m = np.zeros(nodes)
    for _ in range(_ROUNDS):
        bands, gradient = _bending(spine + offset_m * left, left)
        offset_m += minimise_in_bounds(bands, gradient, low_m - offset_m, high_m - offset_m)
    return Line.through(spine + offset_m * left)


def _short_of_centres(spine: Points, low_m: Floats, high_m: Floats) -> tuple[Floats, Floats]:
    """Keeps nodes away from the centre of a tight corner, where they would overtake each other."""
    curvature = turns_rad(spine) / np.abs(chords(spine))
    high_m = np.minimum(high_m, 0.7 / np.maximum(curvature, 1e-9))
    low_m = np.maximum(low_m, 0.7 / np.minimum(curvature, -1e-9))
    return np.minimum(low_m, high_m - 0.1), high_m


def _bending(points: Points, left: Points) -> tuple[Floats, Floats]:
    """The Gauss-Newton Hessian, as bands, and the gradient of half the integral of squared curvature.

    The spacing of the nodes is held fixed. That leans to the shorter of two equally smooth lines,
    as a driver does.
    """
    after_m = np.abs(chords(points))
    before_m = np.roll(after_m, 1)
    weight = np.sqrt(2 / (before_m + after_m))
    bend = weight * turns_rad(points)
    across = weight * np.conj(normals(points))
    # How a node's bend changes with the offset of the node before it, its own, and that of the next.
    by_last = np.real(np.roll(left, 1) * across) / before_m
    by_own = -np.real(left * across) * (1 / before_m + 1 / after_m)
    by_next = np.real(np.roll(left, -1) * across) / after_m
    bands = [
        np.roll(by_last**2, -1) + by_own**2 + np.roll(by_next**2, 1),
        np.roll(by_last * by_own, -1) + by_own * by_next,
        np.roll(by_last * by_next, -1),
    ]
    return np.array(bands), np.roll(by_last * bend, -1) + by_own * bend + np.roll(by_next * bend, 1)
