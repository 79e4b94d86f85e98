"""Figures for plotly.js, as plain data, and the look that they share."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from controller.tactics.policy import BASELINE
from hil.report import colours
from hil.report.colours import GREY, GRID, INK, SLATE
from hil.report.disruptions import disruptions
from hil.report.story import Story
from hil.report.thinning import thinned

Json = dict[str, Any]

MOST_POINTS = 2000
_FONT = "system-ui, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
_IN_MINUTES_UP_TO_S = 3 * 3600


def literal(text: str) -> str:
    """Text that plotly shows as it is. It would read tags, entities and `%{}` otherwise."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def rounded(values: ArrayLike, digits: int = 3) -> list[float]:
    return list((np.round(np.asarray(values, float), digits) + 0.0).tolist())


def axis(title: str, **more: Any) -> Json:
    lines = {"gridcolor": GRID, "linecolor": GREY, "zerolinecolor": GREY}
    return {"title": {"text": title, "standoff": 8}, "automargin": True, **lines, **more}


def figure(traces: Sequence[Json], x: Json, y: Json, height: int = 320, **layout: Any) -> Json:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
    return {
        "data": list(traces),
        "layout": {
            "xaxis": x,
            "yaxis": y,
            "height": height,
            "margin": {"l": 56, "r": 12, "t": 28, "b": 44},
            "font": {"family": _FONT, "size": 12, "color": INK},
            "showlegend": True,
            "legend": legend,
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "font": {"family": _FONT, "color": INK}},
            **layout,
        },
    }


def line(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    hover: str,
    colour: str = colours.OURS,
    dash: str = "solid",
    width: float = 2,
    most: int = MOST_POINTS,
    **more: Any,
) -> Json:
    """`hover` is a template, so it must hold no text of a user's; `name` may."""
    kept = thinned(np.asarray(y, float), most)
    if "customdata" in more:
        more["customdata"] = np.asarray(more["customdata"])[kept].tolist()
    return {
        "type": "scatter",
        "mode": "lines",
        "name": literal(name),
        "x": rounded(np.asarray(x)[kept], 4),
        "y": rounded(np.asarray(y)[kept]),
        "line": {"color": colour, "dash": dash, "width": width},
        "hovertemplate": f"<b>%{{fullData.name}}</b><br>{hover}<extra></extra>",
        **more,
    }


def marks(
    name: str, x: ArrayLike, y: ArrayLike, hover: str, colour: str, symbol: str, size: float = 9, **more: Any
) -> Json:
    made = line(name, x, y, hover, most=np.size(x), **more)
    del made["line"]
    outline = {"color": colour if "open" in symbol or "line" in symbol else "white", "width": 1}
    marker = {"color": colour, "symbol": symbol, "size": size, "line": outline}
    return {**made, "mode": more.get("mode", "markers"), "marker": marker, "cliponaxis": False}


def level(value: float, name: str) -> Json:
    """A limit across a chart."""
    stroke = {"color": colours.LIMIT, "width": 1.2}
    ends = {"x0": 0, "x1": 1, "xref": "paper", "y0": value, "y1": value}
    return {"type": "line", **ends, "line": stroke, "name": name, "showlegend": True}


class PolicyStyle(NamedTuple):
    colour: str
    dash: str
    hatch: str


def policy_style(story: Story, policy: str) -> PolicyStyle:
    if policy == BASELINE:
        return PolicyStyle(colours.BASELINE, "dash", "/")
    shown = story.ours.policy if story.ours else None
    if policy == shown or story.comparison is None:
        return PolicyStyle(colours.OURS, "solid", "")
    others = [name for name in story.comparison.policies if name not in (BASELINE, shown)]
    turn = others.index(policy) % len(colours.OTHER_POLICIES)
    return PolicyStyle(colours.OTHER_POLICIES[turn], "dot", ".x-"[turn])


@dataclass(frozen=True)
class Clock:
    """The axis of race time."""

    unit: str
    unit_s: float

    @classmethod
    def of(cls, story: Story) -> "Clock":
        longest_s = story.ours.time_s[-1] if story.ours else story.setup.duration_s
        return cls("min", 60.0) if longest_s <= _IN_MINUTES_UP_TO_S else cls("h", 3600.0)

    def __call__(self, time_s: ArrayLike) -> Any:
        return np.asarray(time_s, float) / self.unit_s

    @property
    def axis(self) -> Json:
        return axis(f"Race time ({self.unit})")

    @property
    def hover(self) -> str:
        return f"%{{x:.2f}} {self.unit}"


def band(start: float, end: float, colour: str, **more: Any) -> Json:
    """Shading from the foot of a chart to its head."""
    corners = {"x0": float(start), "x1": float(end), "y0": 0, "y1": 1, "yref": "paper"}
    return {"type": "rect", **corners, "fillcolor": colour, "line": {"width": 0}, "layer": "below", **more}


def band_label(text: str, position: str) -> Json:
    return {"text": text, "textposition": position, "font": {"size": 11, "color": SLATE}}


def disruption_bands(story: Story, place: Callable[[float], float]) -> list[Json]:
    """`place` puts a race time on the chart's axis."""
    end_s = story.ours.time_s[-1] if story.ours else np.inf
    periods, bands = [each for each in disruptions(story) if each.start_s < end_s], []
    names = [each.name for each in periods]
    for index, (start_s, until_s, name, shade) in enumerate(periods):
        more = {"name": name, "legendgroup": name, "showlegend": names.index(name) == index}
        bands.append(band(place(start_s), place(min(until_s, end_s)), shade, **more))
    return bands
