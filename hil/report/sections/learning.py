"""What the controller learned of the real car, and the reserve that it held meanwhile."""

from collections.abc import Iterator

import numpy as np

from controller.units import J_PER_KWH
from hil.report import colours, figures
from hil.report.blocks import Block, Chart
from hil.report.figures import axis, figure, line
from hil.report.story import Drive, Story

_LEAST_SPAN_PERCENT = 3.0  # either way, so that a car that does as modelled looks it


def blocks(story: Story, ours: Drive) -> Iterator[Block]:
    if len(ours.starts) < 2:
        return
    laps, starts = np.array(list(ours.starts)) - 1, ours.starts.values()
    x, bands = axis("Distance (laps)", zeroline=False), figures.disruption_bands(story, ours.laps_at)
    learned = np.array(
        [(each.estimate.consumption, each.estimate.lap_time, each.estimate.charging) for each in starts]
    )
    energy, lap_time, charging = over = 100 * (learned.T - 1)
    hover, doubt = (
        "%{x} laps<br>%{y:+.1f} %",
        [round(100 * each.estimate.consumption_sd, 1) for each in starts],
    )
    traces = [
        line("Consumption", laps, energy, hover + " ± %{customdata}", customdata=doubt),
        line("Lap time", laps, lap_time, hover, colours.OURS, "dash"),
    ]
    if story.setup.rules.plugs_in:
        traces.append(line("Charging power", laps, charging, hover, colours.OURS, "dot"))
    span = [min(1.15 * over.min(), -_LEAST_SPAN_PERCENT), max(1.15 * over.max(), _LEAST_SPAN_PERCENT)]
    made = figure(traces, x, axis("Over the model (%)", range=span), 280, shapes=bands)
    caption = "The car against its file, as measured by the start of each lap. The plans allow for it."
    yield Chart("learned", "What was learned", caption, made, half=True)

    reserve_kwh = [(story.setup.pack.reserve_j + each.reserve_j) / J_PER_KWH for each in starts]
    traces = [line("Reserve", laps, reserve_kwh, "%{x} laps<br>%{y:.2f} kWh")]
    made = figure(traces, x, axis("Reserve (kWh)", rangemode="tozero"), 280, shapes=bands)
    caption = "Kept above empty: the car file's reserve, and more until the consumption is known."
    yield Chart("reserve", "Reserve", caption, made, half=True)
