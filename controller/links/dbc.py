"""Loads a team's DBC, and takes single signals out of its frames."""

import bisect
import logging
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import cast

from cantools.database import Database, Message, Signal

from controller.config.text import read_text
from controller.errors import InputError
from controller.links.events import MAX_EXTENDED_ID, MAX_STANDARD_ID

LIMIT_MB = 20

_STATEMENT = re.compile(r"\s*[A-Z_]+_[A-Z]*\s+\S")
_MESSAGE = re.compile(r"\s*BO_\s+(?P<id>[0-9]{1,10})\s+(?P<name>[^\s:]+)")
_SIGNAL = re.compile(r"\s*SG_\s+(?P<name>[^\s:]+)\s*(?P<role>\w*)")
_ABOUT_A_SIGNAL = re.compile(r"\s*(?:VAL_|SIG_VALTYPE_|SG_MUL_VAL_)\s+(?P<id>[0-9]+)\s+(?P<name>\w+)")
_SEARCHED_LINES = 5000  # finding a faulty line takes many loads, too slow for a warning about a long file

# cantools warns of every repeated name and id, which real files are full of.
logging.getLogger("cantools").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class TeamDbc:
    messages: list[Message]
    names: dict[tuple[int, bool], str]  # of every message, by its id and whether that is extended
    warnings: tuple[str, ...] = ()


def load_dbc(path: Path, wanted: Collection[tuple[str | None, str]]) -> TeamDbc:
    """If the whole cannot be loaded, only the `wanted` signals are: a message, or any, and a name."""
    lines = read_text(path, LIMIT_MB).split("\n")
    whole = _load(lines)
    if isinstance(whole, Database):
        if not whole.messages:
            raise InputError(path, "defines no CAN messages")
        return TeamDbc(
            whole.messages, {(each.frame_id, each.is_extended_frame): each.name for each in whole.messages}
        )
    needed = _only(lines, wanted)
    part = _load(needed)
    if not isinstance(part, Database):
        raise _refusal(path, needed, part)
    found = {
        (home, each.name)
        for message in part.messages
        for each in message.signals
        for home in (None, message.name)
    }
    if not found >= set(wanted):
        raise _refusal(path, lines, whole)
    heads = (match for line in lines if (match := _MESSAGE.match(line)))
    names = {
        (int(head["id"]) & MAX_EXTENDED_ID, int(head["id"]) > MAX_STANDARD_ID): head["name"] for head in heads
    }
    number, cause = (
        _fault(lines, whole) if len(lines) <= _SEARCHED_LINES else (None, "it cannot be loaded whole")
    )
    place = f"line {number}: " if number else ""
    return TeamDbc(part.messages, names, (f"{path}: {place}{cause}; only the mapped signals were loaded",))


def _only(lines: list[str], wanted: Collection[tuple[str | None, str]]) -> list[str]:
    """The lines that define some signals and their multiplexers. The rest are left blank in their places."""
    kept, signals = [""] * len(lines), set[tuple[str, str]]()
    heads = [(index, match) for index, line in enumerate(lines) if (match := _MESSAGE.match(line))]
    for (start, head), (end, _) in pairwise([*heads, (len(lines), None)]):
        assert head is not None
        block = {at: match for at in range(start, end) if (match := _SIGNAL.match(lines[at]))}
        used = {
            at
            for at, each in block.items()
            if (None, each["name"]) in wanted or (head["name"], each["name"]) in wanted
        }
        if any(block[at]["role"] for at in used):
            used |= {at for at, each in block.items() if each["role"].endswith("M")}
        signals |= {(head["id"], block[at]["name"]) for at in used}
        for at in (start, *used) if used else ():
            kept[at] = lines[at]
    runs_on = False
    for index, line in enumerate(lines):
        if about := _ABOUT_A_SIGNAL.match(line):
            runs_on = (about["id"], about["name"]) in signals
        elif _STATEMENT.match(line):
            runs_on = False
        if runs_on:
            kept[index], runs_on = line, not line.rstrip().endswith(";")
    return kept


def _refusal(path: Path, lines: list[str], failure: str) -> InputError:
    number, cause = _fault(lines, failure)
    quoted = lines[number - 1].strip()[:80]
    return InputError(
        path, f"is not a DBC that can be loaded: {cause}; mend or remove {quoted!r}", f"line {number}"
    )


def _fault(lines: list[str], failure: str) -> tuple[int, str]:
    """The line's number, and what is wrong with it."""
    if stated := re.search(r"at line (\d+), column (\d+)", failure):
        return min(int(stated[1]), len(lines)), f"invalid syntax at column {stated[2]}"
    return _first_failing_line(lines, failure), " ".join(failure.split())[:200]


def _load(lines: list[str]) -> Database | str:
    """The database, or why there is none."""
    database = Database(strict=False)
    try:
        database.add_dbc_string("\n".join(lines))
    except Exception as error:  # cantools lets KeyError, ValueError and others out
        return f"{error} is not defined" if isinstance(error, KeyError) else str(error) or repr(error)
    return database


def _first_failing_line(lines: list[str], failure: str) -> int:
    """Only syntax errors come with a line. For the others, find the shortest start that fails alike."""
    starts = [index for index, line in enumerate(lines) if _STATEMENT.match(line)] or [0]

    def fails(end: int) -> bool:
        loaded = _load(lines[:end])
        return isinstance(loaded, str) and loaded.split("\n")[0] == failure.split("\n")[0]

    return starts[bisect.bisect_left(starts[1:], True, key=fails)] + 1


class Bits:
    """One signal, decoded alone: real messages have overlapping signals and wrong lengths."""

    def __init__(self, signal: Signal) -> None:
        first = signal.start if signal.byte_order == "little_endian" else signal.start ^ 7
        self.bytes = (first + signal.length + 7) // 8
        alone = Signal(
            "value",
            signal.start,
            signal.length,
            signal.byte_order,
            signal.is_signed,
            conversion=signal.conversion,
        )
        self._message = Message(0, "alone", self.bytes, [alone], strict=False)

    def raw(self, data: bytes) -> float:
        """`data` holds at least `bytes` bytes."""
        decoded = self._message.decode_simple(data[: self.bytes], decode_choices=False, scaling=False)
        return cast(float, decoded["value"])
