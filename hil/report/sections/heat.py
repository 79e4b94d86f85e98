"""The battery's and the motor's temperature, against their limits."""

from collections.abc import Iterator

import numpy as np

from controller.arrays import Floats
from hil.report import colours, figures
from hil.report.blocks import Block, Chart
from hil.report.figures import Clock, Json, axis, figure, level, line
from hil.report.story import Drive, Story
from hil.world.heat import Peak

_IN_THE_BOX = colours.faint(colours.STOP, 0.22)
_MARGIN = {"l": 76, "r": 12, "t": 28, "b": 44}


def blocks(story: Story) -> Iterator[Block]:
    ours = story.ours
    if ours is None:
        return
    for peak in ours.peaks:
        caption = f"It peaked at {peak.temperature_c:.1f} °C, and its limit is {peak.limit_c:g} °C."
        caption += (
            " The line joins the ends of the mini-sectors." if ours.result else " Gaps had no sound reading."
        )
        title = f"{peak.part.capitalize()} temperature"
        yield Chart(f"{peak.part}-heat", title, caption, _temperature(story, ours, peak))


def _temperature(story: Story, ours: Drive, peak: Peak) -> Json:
    clock, traces = Clock.of(story), []
    if story.baseline and story.baseline is not ours and story.rivals and not ours.is_long:
        baseline = story.baseline
        values_c = baseline.temperatures_c[peak.part]
        traces.append(_line("Baseline", clock, baseline.time_s, values_c, colours.BASELINE, "dash", 1.2))
    traces.append(_line("Raced", clock, ours.time_s, ours.temperatures_c[peak.part], colours.OURS))
    limit = level(peak.limit_c, f"Limit, {peak.limit_c:g} °C")

    drawn_c = [each for trace in traces for each in trace["y"] if each is not None]
    least_c, most_c = min(*drawn_c, peak.limit_c), max(*drawn_c, peak.limit_c, peak.temperature_c)
    room_k = max(0.06 * (most_c - least_c), 0.5)
    y = axis("Temperature (°C)", range=[least_c - room_k, most_c + room_k], zeroline=False)
    shapes = [limit, *_stop_bands(ours, clock), *figures.disruption_bands(story, clock)]
    return figure(traces, clock.axis, y, 300, shapes=shapes, margin=_MARGIN)


def _line(
    name: str,
    clock: Clock,
    time_s: Floats,
    values_c: Floats,
    colour: str,
    dash: str = "solid",
    width: float = 2,
) -> Json:
    made = line(name, clock(time_s), values_c, f"{clock.hover}<br>%{{y:.1f}} °C", colour, dash, width)
    return made | {"y": [None if np.isnan(each) else each for each in made["y"]]}


def _stop_bands(ours: Drive, clock: Clock) -> Iterator[Json]:
    for index, stop in enumerate(ours.stops):
        ends = clock([stop.time_s, stop.left_s or stop.time_s + stop.charge_s])
        legend = {"name": "In the box", "legendgroup": "box", "showlegend": index == 0}
        yield figures.band(ends[0], ends[1], _IN_THE_BOX, **legend)
