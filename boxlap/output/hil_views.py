"""The JSON and the text of `hil`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from boxlap.output import documents, race_views
from boxlap.output.documents import Document
from boxlap.output.terminal import Block, table
from hil.bench.bench import BenchOutcome, Trial
from hil.bench.faults import Fault
from hil.bench.verdict import Check


def document(trial: Trial, outcome: BenchOutcome, checks: Sequence[Check]) -> Document:
    observed, latencies_ms = outcome.observed, outcome.latencies_ms
    spread_ms = np.percentile(latencies_ms, [50, 99, 100]) if latencies_ms else [None] * 3
    return {
        **documents.result(outcome.result),
        **documents.mode(trial.scenario.setup),
        "decisions": outcome.decisions,
        "speed": trial.speed,
        "faults": sorted(trial.faults),
        "mini_sectors": observed.sectors,
        "deadline_misses": len(observed.missed),
        "invalid": len(observed.invalid),
        "fallbacks": observed.fallbacks,
        "solver_troubles": Counter(outcome.troubles),
        "latency_ms": dict(zip(("median", "p99", "worst"), spread_ms, strict=True)),
        "recovery_s": _recoveries_s(outcome, Fault.KILL),
        "cold_recovery_s": _recoveries_s(outcome, Fault.KILL_MONITOR),
        "slipped_s": outcome.slipped_s,
        "checks": [asdict(check) for check in checks],
        "passed": all(check.passed for check in checks),
    }


def _recoveries_s(outcome: BenchOutcome, fault: Fault) -> list[float | None]:
    return [each_s if each_s < np.inf else None for each_s in outcome.observed.recoveries_real_s[fault]]


def text(trial: Trial, outcome: BenchOutcome, facts: Document) -> Iterator[Block]:
    faults = ", ".join(facts["faults"]) or "none"
    yield from race_views.heading(trial.scenario, f"at {trial.speed:g} times real time; faults: {faults}")
    yield from race_views.outcome(outcome.result)
    yield (
        f"\n{len(outcome.decisions)} decisions in {facts['mini_sectors']} mini-sectors; "
        f"on the fallback {facts['fallbacks']}, flagged invalid {facts['invalid']}, "
        f"deadline missed {facts['deadline_misses']}"
    )
    if facts["solver_troubles"]:
        yield "Solver: " + ", ".join(
            f"{count} {trouble}" for trouble, count in facts["solver_troubles"].items()
        )
    if outcome.latencies_ms:
        yield "Latency on the wire, ms: median {median:.1f}, 99 % {p99:.1f}, worst {worst:.1f}".format(
            **facts["latency_ms"]
        )
    if outcome.slipped_s > 0.01 * trial.scenario.setup.duration_s:
        yield f"The bench itself fell {outcome.slipped_s:.0f} s of race time behind; lower --speed"
    rows = (
        ("ok" if check["passed"] else "FAILED", check["name"], check["found"]) for check in facts["checks"]
    )
    yield table(("Check", "", ""), rows, text_columns=3)
