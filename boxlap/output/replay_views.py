"""The JSON and the text of `replay`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from boxlap.output.documents import Document, mode
from boxlap.output.terminal import Block, table
from controller.config.published import AS_PUBLISHED
from controller.links.counts import Counts
from controller.model.signals import FeedStanding
from controller.runtime.log.reader import Record
from controller.runtime.supervisor import Supervisor
from hil.bench.replay import Difference
from hil.logs.read import Log
from hil.report.words import count, reading

_MOST_ROWS = 10


def document(
    supervisor: Supervisor, logs: Sequence[Log], decisions: list[Record], differences: list[Difference] | None
) -> Document:
    estimator, decoders, counts = supervisor.estimator, supervisor.decoders, supervisor.counts
    links = {"can": decoders.can.counts, "gps": decoders.gps.counts, "timing": decoders.timing.counts}
    rejected = estimator.rejected + decoders.can.implausible
    inputs: dict[str, Document] = {
        name: {"believed": 0, "least": None, "most": None, "rejected": rejected[name]}
        for name in sorted({*estimator.believed, *rejected})
    }
    for name, values in estimator.believed.items():
        inputs[name] |= {"believed": values.count, "least": values.least, "most": values.most}
    return {
        **mode(supervisor.config.setup),
        "frames": counts.frames + sum(log.notes.no_data for log in logs),  # error and remote frames too
        "commands": counts.commands,
        "fallbacks": counts.fallbacks,
        "deadline_misses": counts.deadline_misses,
        "logs": [{"file": str(log.path), "kind": log.kind, **asdict(log.notes)} for log in logs],
        "warnings": [
            *decoders.can.warnings,
            *(f"{log.path}: {each}" for log in logs for each in log.notes.warnings),
        ],
        "links": {name: _counts(each) for name, each in links.items()},
        "inputs": inputs,
        "flags": {flag.name.lower(): records for flag, records in estimator.flags.items()},
        "standings": [
            asdict(each) for each in _standings(decoders.timing.standings, estimator.last_standings)
        ],
        "decisions": decisions,
        "differences": None if differences is None else [asdict(each) for each in differences],
    }


def _standings(
    latest: Sequence[FeedStanding], before_reset: Sequence[FeedStanding]
) -> Sequence[FeedStanding]:
    """A feed often ends with the entry list of the next session, in which no car has a time."""
    return latest if any(each.race_time_s for each in latest) else before_reset or latest


def _counts(counts: Counts) -> Document:
    return {"accepted": counts.accepted, "ignored": counts.ignored, "rejected": dict(counts.rejected)}


def text(facts: Document) -> Iterator[Block]:
    if facts["as_published"]:
        yield AS_PUBLISHED
    for log in facts["logs"]:
        yield f"{log['file']}: {log['kind']}, {log['events']:,} records, {log['skipped']:,} damaged"
    yield from (f"warning: {warning}" for warning in facts["warnings"])
    yield table(
        ("Link", "Rejected", "Accepted", "Ignored"),
        (
            (
                name,
                ", ".join(f"{n:,} {cause}" for cause, n in link["rejected"].items()),
                link["accepted"],
                link["ignored"],
            )
            for name, link in facts["links"].items()
            if link["accepted"] or link["ignored"] or link["rejected"]
        ),
        text_columns=2,
    )
    if facts["inputs"]:
        yield table(
            ("Input", "Believed", "Rejected", "Least", "Most"),
            (
                (name, each["believed"], each["rejected"], *(reading(each[end]) for end in ("least", "most")))
                for name, each in facts["inputs"].items()
            ),
        )
    elif facts["frames"]:
        yield "\nNo frame held an input. Map the car's own DBC under [links.can] in the race file."
    if facts["flags"]:
        yield "\nFlags: " + ", ".join(f"{flag} for {seconds} s" for flag, seconds in facts["flags"].items())
    if facts["standings"]:
        rows = ((each["position"], each["car"], each["laps"]) for each in facts["standings"][:_MOST_ROWS])
        yield table(("Position", "Car", "Laps"), rows, text_columns=2)
    yield (
        f"\n{count(facts['commands'], 'command')} and {count(len(facts['decisions']), 'decision')}: "
        f"{facts['fallbacks']} fallbacks, {facts['deadline_misses']} missed deadlines"
    )
    if facts["differences"] == []:
        yield "Every decision is the same as in the earlier run."
    elif facts["differences"]:
        yield f"Decisions that differ from the earlier run: {len(facts['differences'])}"
        yield table(
            ("Lap", "Mini-sector", "Earlier", "Now"),
            (each.values() for each in facts["differences"][:_MOST_ROWS]),
            4,
        )
