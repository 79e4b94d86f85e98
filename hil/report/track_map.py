"""The circuit from above, coloured by the odds of a pass."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.model.track.circuit import Circuit
from hil.report import colours
from hil.report.corners import labels
from hil.report.figures import Json, figure, line, literal, marks
from hil.report.mini_sectors import MiniSector
from hil.report.story import Story
from hil.report.words import percent

# The colour of a pass, from light to dark: that keeps its order in grey, and under colour blindness.
_SCALE = ((214, 236, 228), (120, 200, 175), (0, 158, 115), (0, 105, 76), (0, 56, 41))
_POINTS = 60  # in a mini-sector
_LABEL_REACH = 0.05  # of the map's size
_SIDE_ROOM = 0.22  # of the map's width, for the names of the corners at its edges
_SIDES = {  # points of a label, in reaches east and north of its mark
    "top center": (0.7j - 1.5, 0.7j, 0.7j + 1.5),
    "bottom center": (-0.7j - 1.5, -0.7j, -0.7j + 1.5),
    "top left": (0.7j - 0.6, 0.7j - 1.7, 0.7j - 2.8),
    "top right": (0.7j + 0.6, 0.7j + 1.7, 0.7j + 2.8),
    "bottom left": (-0.7j - 0.6, -0.7j - 1.7, -0.7j - 2.8),
    "bottom right": (-0.7j + 0.6, -0.7j + 1.7, -0.7j + 2.8),
    "middle right": (1, 2, 3),
    "middle left": (-1, -2, -3),
}


def track_map(story: Story, sectors: list[MiniSector]) -> Json:
    circuit = story.setup.circuit
    top = max(np.ceil(10 * max(each.odds for each in sectors)) / 10, 0.1)
    traces = []
    for each in sectors:
        along_m = np.linspace(each.start_m, each.end_m, _POINTS)
        name, hover = f"Mini-sector {each.mini_sector}", f"%{{customdata}} m<br>odds {percent(each.odds)}"
        points, colour = _point(circuit, along_m), _colour(each.odds / top)
        traces.append(
            line(name, *points, hover, colour, width=8, customdata=along_m.round(), showlegend=False)
        )
    traces += [*_landmarks(circuit, sectors), *_corners(circuit), _colour_bar(top)]
    room_m = _SIDE_ROOM * np.ptp(circuit.x_m)
    sides_m = [circuit.x_m.min() - room_m, circuit.x_m.max() + room_m]
    x, y = (
        {"visible": False, "autorangeoptions": {"include": sides_m}},
        {"visible": False, "scaleanchor": "x"},
    )
    return figure([*traces, _scale_bar(circuit)], x, y, 480, margin={"l": 12, "r": 12, "t": 28, "b": 60})


def _scale_bar(circuit: Circuit) -> Json:
    east_m, south_m = circuit.x_m.max(), circuit.y_m.min() - 0.08 * np.ptp(circuit.y_m)
    length_m = max(100 * round(np.ptp(circuit.x_m) / 500), 50)
    x_m, labels = east_m - length_m * np.array([1, 0.5, 0]), ["", f"{length_m} m", ""]
    made = line("Scale", x_m, [south_m] * 3, f"{length_m} m", colours.SLATE, showlegend=False, text=labels)
    return made | {"mode": "lines+text", "textposition": "top center"}


def _landmarks(circuit: Circuit, sectors: list[MiniSector]) -> Iterator[Json]:
    """Where each mini-sector ends, its number, and the finish line."""
    ends_m, hover = [round(each.end_m) for each in sectors], "mini-sector %{text} ends at %{customdata} m"
    numbers = [str(each.mini_sector) for each in sectors]
    more: Json = {"text": numbers, "customdata": ends_m, "showlegend": False}
    yield marks("Boundary", *_point(circuit, ends_m), hover, "white", "circle", 7, **more)
    more |= {"mode": "markers+text", "textfont": {"color": colours.INK, "size": 11, "weight": "bold"}}
    middles_m = [each.at(0.4) for each in sectors]
    badges = marks("Mini-sector", *_point(circuit, middles_m), hover, "white", "circle", 19, **more)
    badges["marker"]["line"]["color"] = colours.INK
    yield badges
    x_m, y_m = _point(circuit, [0.0, 10.0])
    start = marks("Finish line, and direction", x_m[:1], y_m[:1], "", colours.INK, "arrow-wide", 18)
    start["marker"]["angle"] = float(np.degrees(np.arctan2(x_m[1] - x_m[0], y_m[1] - y_m[0])))
    yield start


def _corners(circuit: Circuit) -> Iterator[Json]:
    if not circuit.corners:
        return
    apexes_m = [each.apex * circuit.length_m for each in circuit.corners]
    names = [literal(each.name) for each in circuit.corners]
    yield marks(
        *("Corner", *_point(circuit, apexes_m), "%{customdata}", colours.INK, "circle", 5),
        mode="markers+text",
        text=[f" {literal(each)} " for each in labels(circuit)],
        textposition=[_clearest_side(circuit, each) for each in apexes_m],
        textfont={"color": colours.SLATE, "size": 11},
        customdata=names,
        showlegend=False,
    )


def _clearest_side(circuit: Circuit, along_m: float) -> str:
    """Where a label stands furthest from any part of the track."""
    line_m, (x_m, y_m) = circuit.x_m + 1j * circuit.y_m, _point(circuit, along_m)
    reach_m = _LABEL_REACH * max(np.ptp(circuit.x_m), np.ptp(circuit.y_m))
    room_m = {
        side: np.abs(line_m[:, None] - (x_m + 1j * y_m + reach_m * np.array(corners))).min()
        for side, corners in _SIDES.items()
    }
    return max(room_m, key=room_m.__getitem__)


def _point(circuit: Circuit, along_m: ArrayLike) -> tuple[Floats, Floats]:
    places = np.asarray(along_m) / circuit.length_m
    x_m, y_m = (np.interp(places, circuit.places, each, period=1.0) for each in (circuit.x_m, circuit.y_m))
    return x_m.round(1), y_m.round(1)


def _colour(share: float) -> str:
    parts = (np.interp(share, np.linspace(0, 1, len(_SCALE)), part) for part in np.transpose(_SCALE))
    return "rgb({:.0f},{:.0f},{:.0f})".format(*parts)


def _colour_bar(top: float) -> Json:
    bar: Json = {
        "title": {"text": "Odds of a pass from level (%)", "side": "top"},
        "thickness": 10,
        "outlinewidth": 0,
    }
    bar |= {"orientation": "h", "y": 0, "yanchor": "top", "len": 0.8}
    scale = [[share, _colour(share)] for share in np.linspace(0, 1, len(_SCALE)).tolist()]
    marker = {"color": [0], "cmin": 0, "cmax": 100 * top, "colorscale": scale, "colorbar": bar}
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [None],
        "y": [None],
        "marker": marker,
        "showlegend": False,
    }
