"""What only a replay knows: what its logs held, and how it differs from an earlier run."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hil.report.blocks import Block, Section, Table, Text
from hil.report.words import count, reading


def section(document: Mapping[str, Any]) -> Section:
    """`document` is the result of `replay`."""
    return Section("logs", "Logs", "What the logs held", list(_blocks(document)))


def alerts(document: Mapping[str, Any]) -> list[str]:
    differences, misses = document["differences"], document["deadline_misses"]
    found = [f"{count(len(differences), 'decision')} differed from the earlier run."] if differences else []
    return found + ([f"The supervisor missed {count(misses, 'deadline')}."] if misses else [])


def _blocks(document: Mapping[str, Any]) -> Iterator[Block]:
    yield Text(
        f"{count(document['frames'], 'CAN frame')} led to {count(document['commands'], 'command')}, "
        f"{document['fallbacks']} of them from the fallback. The car in a log does not obey them."
        + (" Every decision is the same as in the earlier run." if document["differences"] == [] else "")
    )
    logs = [
        (Path(each["file"]).name, each["kind"], "; ".join(each["warnings"]), each["events"], each["skipped"])
        for each in document["logs"]
    ]
    yield Table("Files", ("File", "Kind", "Warnings", "Records", "Damaged"), logs, text_columns=3)
    links = [
        (
            name,
            ", ".join(f"{n} {cause}" for cause, n in each["rejected"].items()),
            each["accepted"],
            each["ignored"],
        )
        for name, each in document["links"].items()
    ]
    yield Table("Links", ("Link", "Rejected", "Accepted", "Ignored"), links, text_columns=2, half=True)
    inputs = [
        (name, each["believed"], each["rejected"], reading(each["least"]), reading(each["most"]))
        for name, each in document["inputs"].items()
    ]
    if inputs:
        yield Table("Inputs", ("Input", "Believed", "Rejected", "Least", "Most"), inputs, half=True)
    if standings := [(each["position"], each["car"], each["laps"]) for each in document["standings"]]:
        yield Table(
            "The timing feed's last standings", ("Position", "Car", "Laps"), standings, text_columns=2
        )
    if document["differences"]:
        rows = [list(each.values()) for each in document["differences"]]
        yield Table("Decisions that differ", ("Lap", "Mini-sector", "Earlier", "Now"), rows, text_columns=4)
