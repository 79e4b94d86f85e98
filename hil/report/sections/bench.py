"""What only a bench race knows: its checks, and how the supervisor kept its deadlines."""

from collections.abc import Mapping, Sequence
from typing import Any

from hil.report import histograms
from hil.report.blocks import Block, Chart, Section, Table, Text
from hil.report.figures import axis, figure
from hil.report.words import count

_BINS = 40


def section(document: Mapping[str, Any], latencies_ms: Sequence[float]) -> Section:
    """`document` is the result of `hil`."""
    troubles = ", ".join(f"{number} {trouble}" for trouble, number in document["solver_troubles"].items())
    rows = [
        ("Passed" if each["passed"] else "FAILED", each["name"], each["found"]) for each in document["checks"]
    ]
    blocks: list[Block] = [
        Text(
            f"Of {count(document['mini_sectors'], 'mini-sector')}, {document['fallbacks']} ran on the "
            f"fallback, {document['invalid']} were flagged invalid and {document['deadline_misses']} missed "
            f"a deadline without warning. Faults injected: {', '.join(document['faults']) or 'none'}."
            + (f" Answers of the solver that were not used: {troubles}." if troubles else "")
        ),
        Table("Checks", ("Result", "Check", "Found"), rows, text_columns=3, half=bool(latencies_ms)),
    ]
    if latencies_ms:
        edges = histograms.bins(latencies_ms, _BINS)
        bars = [histograms.bars("Commands", latencies_ms, edges, "ms", "commands")]
        y = histograms.count_axis("Commands", bars)
        made = figure(bars, axis("Latency (ms)"), y, showlegend=False, bargap=0.08)
        caption = (
            "Real time from the triggering frame to the solver's whole command: median {median:.1f} ms, "
            "99th percentile {p99:.1f} ms, worst {worst:.1f} ms."
        ).format(**document["latency_ms"])
        blocks.append(Chart("latency", "Latency on the wire", caption, made, half=True))
    return Section("bench", "Bench", "The bench's checks", blocks)


def alerts(document: Mapping[str, Any]) -> list[str]:
    return [
        f"Check failed: {each['name']} ({each['found']})."
        for each in document["checks"]
        if not each["passed"]
    ]
