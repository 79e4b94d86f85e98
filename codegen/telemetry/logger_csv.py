"""Reads a logger's table: titles, a row of names, perhaps rows of units and devices, and then the data.

That is the shape of AiM Race Studio 2 and 3, MoTeC, RaceChrono v2 and v3, RaceBox and Tesla Track Mode.
"""

import re
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from codegen.telemetry.cells import read_cells
from codegen.telemetry.clock import on_time_base
from codegen.telemetry.log import MAX_CHANNELS, Channel, Log, Quantity, check_size, measuring
from codegen.telemetry.units import name_and_unit, unit_named
from controller.arrays import Floats
from controller.config.table import Row, is_number, split_rows
from controller.errors import InputError

MAX_TITLE_ROWS = 100
MAX_ROWS_UNDER_NAMES = 4  # Race Studio 2: the user's names, the units, and the channels' numbers
SLOWEST_STEP_S = 5.0  # a clock with no unit and longer steps counts milliseconds

_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_DEVICE = re.compile(r"\d+: ?[a-z].*|calc", re.IGNORECASE)


def quantities_in(text: str, source: Path) -> set[Quantity]:
    """What the table's header names, found without reading its data."""
    top = list(islice(split_rows(text, source), MAX_TITLE_ROWS))
    return max(map(_quantities, top), key=len, default=set())


def read_logger_csv(text: str, source: Path) -> Log:
    rows = split_rows(text, source)
    top = list(islice(rows, MAX_TITLE_ROWS + MAX_ROWS_UNDER_NAMES))
    header = max(top[:MAX_TITLE_ROWS], key=lambda row: (len(_quantities(row)), len(row.cells)), default=None)
    if header is None or not _quantities(header):
        raise InputError(source, "no header names a column of time, distance or position")
    check_size(text.count("\n") - header.line, len(header.cells), source)
    headings = [name_and_unit(cell.lstrip("# ")) for cell in header.cells]
    clocks = [column for column, each in enumerate(headings) if Quantity.TIME.rank(*each) is not None]
    titles, below = top[: top.index(header)], top[top.index(header) + 1 :]
    labels = _labels(below, clocks)
    units = max(labels, key=_known_units, default=None)
    if units and _known_units(units):
        headings = [(name, units.cell(n).strip("[]() ") or unit) for n, (name, unit) in enumerate(headings)]
    devices = next((row for row in labels if any(map(_DEVICE.fullmatch, row.cells))), Row(0, ()))

    warnings: list[str] = []
    values, lines = read_cells(chain(below[len(labels) :], rows), len(headings), clocks, source, warnings)
    channels = tuple(
        Channel(name, unit, values[column], devices.cell(column))
        for column, (name, unit) in enumerate(headings)
        if name
    )
    first = Row(0, ()) if len(below) == len(labels) else below[len(labels)]
    written_as_clock = {headings[column][0] for column in clocks if ":" in first.cell(column)}
    stamps_s = _stamps_s(channels, written_as_clock, warnings)
    log = Log(
        source, channels, None, lines, _beacons_s(titles), warnings=tuple(warnings), rate_hz=_rate_hz(titles)
    )
    return log if stamps_s is None else on_time_base(log, stamps_s)


def _quantities(row: Row) -> set[Quantity]:
    # A title such as `Time,1:34 PM` has a value beside its name.
    if 2 * sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row.cells) >= len(row.cells):
        return set()
    headings = [name_and_unit(cell[:200]) for cell in row.cells[:MAX_CHANNELS]]
    return {each for each in Quantity if any(each.rank(*heading) is not None for heading in headings)}


def _labels(below: Sequence[Row], clocks: Sequence[int]) -> list[Row]:
    """The rows between the names and the data."""
    labels: list[Row] = []
    for row in below[:MAX_ROWS_UNDER_NAMES]:
        timed = any(_STARTS_AS_NUMBER.match(row.cell(column)) for column in clocks)
        if timed or (not clocks and any(map(is_number, row.cells))):
            return labels
        labels.append(row)
    # The clock is empty, so the first number of any kind starts the data.
    return _labels(below, ()) if clocks else labels


def _known_units(row: Row) -> int:
    return sum(unit_named(cell) is not None for cell in row.cells)


def _stamps_s(channels: Sequence[Channel], written_as_clock: set[str], warnings: list[str]) -> Floats | None:
    """From the likeliest clock that runs: a spreadsheet may have rounded one to a standstill."""
    for clock in measuring(Quantity.TIME, channels):
        stamps = clock.values[np.isfinite(clock.values)]
        steps = np.abs(np.diff(stamps))
        if np.count_nonzero(steps) < max(len(clock.values) / 1000, 1):
            continue
        if clock.name in written_as_clock:
            return clock.values
        if unit_named(clock.unit):
            return clock.in_base_unit
        in_ms = np.median(steps[steps > 0]) >= SLOWEST_STEP_S
        warnings.append(f"{clock.name!r} has no unit, and was read in {'milli' if in_ms else ''}seconds")
        return clock.values / 1000 if in_ms else clock.values
    return None


def _rate_hz(titles: Sequence[Row]) -> float | None:
    stated = (row.cell(1) for row in titles if row.cells[0].lower() in ("sample rate", "export frequency"))
    return next((float(cell) for cell in stated if re.fullmatch(r"[1-9]\d{0,3}(\.\d+)?", cell)), None)


def _beacons_s(titles: Sequence[Row]) -> tuple[float, ...]:
    """AiM gives each its own cell, or lists them in one with commas. MoTeC lists them with blanks."""
    cells = [cell for row in titles if row.cells[0].lower() == "beacon markers" for cell in row.cells[1:]]
    words = (
        word for cell in cells for word in re.split(r"[,\s]+" if "." in cell else r",?\s+", cell) if word
    )
    return tuple(float(word.replace(",", ".")) for word in words if re.fullmatch(r"\d+([.,]\d+)?", word))
