"""The policies on the same races, and the distributions of a Monte Carlo."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from controller.tactics.policy import BASELINE
from hil.montecarlo.compare import Comparison
from hil.montecarlo.scores import Gap
from hil.report import histograms
from hil.report.blocks import Block, Chart, Omitted, Table, Text
from hil.report.figures import Json, axis, figure, literal, marks, policy_style
from hil.report.story import Story
from hil.report.words import finish_clock, plain, signed

_BINS = 16

Samples = Mapping[str, Sequence[float]]  # by policy, one for each run


def blocks(story: Story, compared: Comparison) -> Iterator[Block]:
    if len(compared.runs) == 1:
        yield _table(story, compared)
        yield Omitted("One race has no distribution and no interval; compare --runs 200 gives both.")
        return
    yield Text(
        f"In each of {len(compared.runs):,} races every policy met the same draws of outcomes, rivals' pace, "
        "cautions and model error. Left to win is what the same race would gain with no traffic, "
        "and so with no slipstream either."
    )
    yield _table(story, compared)
    raced = {name: [each.policies[name] for each in compared.runs] for name in compared.policies}
    if gaps := list(_gaps(story, compared)):
        caption = "The mean, and its 95 % interval. If that spans zero, these races do not settle it."
        yield Chart("mean-gain", "Paired gain", caption, _intervals(story, gaps), half=True)
    if BASELINE in raced and len(raced) > 1:
        gains_s = {
            name: [each.gains_s[BASELINE] for each in raced[name]] for name in raced if name != BASELINE
        }
        yield _distribution(story, "gains", "Gain over always overtaking", gains_s, "s")
    minutes = {name: [each.finish_s / 60 for each in runs if each.finish_s] for name, runs in raced.items()}
    if story.setup.rules.laps and any(minutes.values()):
        yield _distribution(story, "finishes", "Finish time", minutes, "min")
    else:
        laps = {name: [each.laps for each in runs] for name, runs in raced.items()}
        yield _distribution(story, "distances", "Distance", laps, "laps")
    if story.rivals:
        yield _positions(story, {name: [each.position for each in runs] for name, runs in raced.items()})
    yield Text(f"The sections below show the first of these races, seed {compared.runs[0].seed}, in full.")


def _table(story: Story, compared: Comparison) -> Table:
    runs = len(compared.runs)

    def seconds(gap: Gap | None) -> str:
        if gap is None:
            return ""
        low_s, high_s = gap.ci95_s
        return signed(gap.mean_s) + (f" ({signed(low_s)} to {signed(high_s)})" if runs > 1 else "")

    rows, digits = [], 1 if runs > 1 else 0
    for name, score in compared.policies.items():
        gain = score.over.get(BASELINE)
        ahead = f"{gain.ahead:,} / {gain.behind:,}" if gain else ""
        outcome = (
            f"{score.laps:.3f}",
            finish_clock(score.finish_s) if story.setup.rules.laps and score.finish_s else "",
            f"{score.position:.{digits}f}",
            f"{score.class_position or score.position:.{digits}f}" if story.has_classes else "",
            f"{score.finished:,} of {runs:,}",
        )
        rows.append((name, *outcome, seconds(gain), ahead, seconds(score.left_to_win)))
    headers = (
        *("Policy", "Laps", "Finish time", "Position", "In class", "Finished"),
        *("Gain (s)", "Ahead / behind", "Left to win (s)"),
    )
    has_gain = any(BASELINE in each.over for each in compared.policies.values())
    return Table(
        "Means, with 95 % intervals" if runs > 1 else "Results",
        headers,
        rows,
        caption=f"The gain, and the races ahead and behind, are against {BASELINE}." if has_gain else "",
    ).without_empty_columns()


def _gaps(story: Story, compared: Comparison) -> Iterator[tuple[str, str, Gap]]:
    """Each pair once, the later over the earlier. The one that the page shows counts as the last."""
    shown = story.ours.policy if story.ours else None
    names = sorted(compared.policies, key=lambda name: name == shown)
    for index, name in reversed(list(enumerate(names))):
        for other in names[:index]:
            yield name, other, compared.policies[name].over[other]


def _intervals(story: Story, gaps: list[tuple[str, str, Gap]]) -> Json:
    traces, labels = [], [f"<b>{literal(name)}</b><br>over {literal(other)} " for name, other, _ in gaps]
    for row, (name, other, gap) in enumerate(gaps):
        (low_s, high_s), colour = gap.ci95_s, policy_style(story, name).colour
        hover = f"%{{x:.2f}} s ({low_s:.2f} to {high_s:.2f})<br>ahead in {gap.ahead}, behind in {gap.behind}"
        bar = {"array": [high_s - gap.mean_s], "color": colour, "thickness": 2, "width": 6}
        traces.append(
            marks(f"{name} over {other}", [gap.mean_s], [row], hover, colour, "diamond", 13, error_x=bar)
        )
    rows = {"tickvals": list(range(len(gaps))), "range": [len(gaps) - 0.5, -0.5]}
    y = axis("", ticktext=labels, zeroline=False, fixedrange=True, **rows)
    x = axis("Mean gain (s)", rangemode="tozero", zerolinewidth=2)
    return figure(traces, x, y, showlegend=False)


def _distribution(story: Story, key: str, title: str, samples: Samples, unit: str) -> Chart:
    pooled = np.concatenate(list(samples.values()))
    edges = histograms.bins(histograms.bulk(pooled), _BINS)
    bars = [
        _styled(story, name, histograms.bars(name, each, edges, unit, "races"))
        for name, each in samples.items()
    ]
    made = figure(bars, axis(f"{title} ({unit})"), histograms.count_axis("Races", bars), bargap=0.15)
    caption = f"From {plain(pooled.min(), 2)} to {plain(pooled.max(), 2)} {unit}."
    if pooled.min() < edges[0] or pooled.max() > edges[-1]:
        caption += " Races beyond the axis are counted in its end bars."
    return Chart(key, f"{title}, race by race", caption, made, half=True)


def _positions(story: Story, samples: Samples) -> Chart:
    pooled, bars = np.concatenate(list(samples.values())), []
    places = np.arange(pooled.min(), pooled.max() + 1)
    for name, each in samples.items():
        made = histograms.bars(name, each, np.append(places, places[-1] + 1) - 0.5, "", "races")
        bars.append(_styled(story, name, made | {"customdata": [f"position {place}" for place in places]}))
    x = axis("Position (place)", dtick=1 + len(places) // 12)
    made = figure(bars, x, histograms.count_axis("Races", bars), bargap=0.15)
    return Chart("positions", "Position, race by race", f"Of {len(story.cars)} cars.", made, half=True)


def _styled(story: Story, policy: str, bars: Json) -> Json:
    style = policy_style(story, policy)
    pattern = {"shape": style.hatch, "size": 5, "fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.8}
    return bars | {"marker": {"color": style.colour, "pattern": pattern}}
