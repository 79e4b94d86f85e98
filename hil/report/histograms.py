"""Distributions as bars."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from hil.report.colours import OURS
from hil.report.figures import Json, axis, literal, rounded

_FAR_OUT = 3.0  # Tukey's fence, in interquartile ranges


def bulk(values: Floats) -> Floats:
    """Without the few that lie far out, and would squeeze all the others into one bar."""
    low, first, third, high = np.percentile(values, [5, 25, 75, 95])
    reach = _FAR_OUT * (third - first)
    return np.extract((values >= min(first - reach, low)) & (values <= max(third + reach, high)), values)


def bins(values: ArrayLike, about: int) -> Floats:
    """Edges at round numbers that cover the values, with an empty bin at each end."""
    low, high = float(np.min(values)), float(np.max(values))
    least = max((high - low) / about, 1e-3)
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10, 20])
    step = steps[steps >= least][0]
    return np.asarray(step * np.arange(np.floor(low / step) - 1, np.floor(high / step) + 3))


def bars(name: str, values: ArrayLike, edges: Floats, unit: str, noun: str) -> Json:
    """The end bars take whatever lies beyond them."""
    counts, _ = np.histogram(np.clip(np.asarray(values, float), edges[0], edges[-1]), edges)
    ends = [f"{each:.7g}" for each in edges.round(9) + 0.0]
    between = [f"{low} to {high}" for low, high in pairwise(ends[1:-1])]
    return {
        "type": "bar",
        "name": literal(name),
        "x": rounded((edges[1:] + edges[:-1]) / 2, 6),
        "y": counts.tolist(),
        "marker": {"color": OURS},
        "customdata": [f"{each} {unit}" for each in (f"below {ends[1]}", *between, f"from {ends[-2]}")],
        "hovertemplate": f"<b>%{{fullData.name}}</b><br>%{{customdata}}: %{{y}} {noun}<extra></extra>",
    }


def count_axis(noun: str, histograms: Sequence[Json]) -> Json:
    few = max(max(each["y"]) for each in histograms) < 8
    return axis(f"{noun} (count)", **({"dtick": 1} if few else {}))
