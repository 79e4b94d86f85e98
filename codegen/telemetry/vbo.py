"""Reads Racelogic's VBO format, which RaceBox, RaceChrono and other loggers also write."""

import re
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from codegen.telemetry.cells import read_cells
from codegen.telemetry.clock import on_time_base
from codegen.telemetry.log import Channel, Log, Quantity, check_size
from codegen.telemetry.units import name_and_unit
from controller.arrays import Floats
from controller.config.table import Row, split_rows
from controller.errors import InputError

_SECTION = re.compile(r"^[ \t]*\[([a-z ]{1,40})\][ \t]*$", re.IGNORECASE | re.MULTILINE)
_DEG_PER_MINUTE = np.array([-1, 1]) / 60  # of longitude, which counts west, and of latitude
_STANDARD_UNITS = {"velocity": "km/h", "heading": "deg", "height": "m", "longacc": "g", "latacc": "g"}


def read_vbo(text: str, source: Path) -> Log:
    titles, parts = _sections(text)
    if "data" not in titles:
        raise InputError(source, "is not a VBO file: it has no [data] section")
    data = parts.pop("data")
    headings = _headings(parts, source)
    check_size(data.count("\n") - 1, len(headings), source)
    warnings: list[str] = []
    # A logger that loses power leaves its last row unfinished.
    whole, _, last = data.rpartition("\n")
    rows = split_rows(data if len(last.split()) >= len(headings) else whole, source)
    above = text.count("\n", 0, titles["data"])
    rows = (Row(row.line + above, row.cells) for row in rows)
    values, lines = read_cells(rows, len(headings), (), source, warnings)
    channels = tuple(_channel(*heading, column) for heading, column in zip(headings, values, strict=True))
    log = Log(source, channels, None, lines, warnings=tuple(warnings))
    log = replace(log, finish_line_deg=_finish_line_deg(parts.get("laptiming", ""), log))
    clock = log.find(Quantity.TIME)
    return on_time_base(log, clock.values) if clock else log


def _sections(text: str) -> tuple[dict[str, int], dict[str, str]]:
    """Where each section starts, and its text."""
    starts, parts = {}, {}
    for title, following in pairwise(chain(_SECTION.finditer(text), [None])):
        if title and (name := title[1].lower()) not in starts:
            starts[name], parts[name] = title.end(), text[title.end() : following and following.start()]
    return starts, parts


def _headings(parts: dict[str, str], source: Path) -> list[tuple[str, str]]:
    """Each column's name and unit."""
    described, listed, units = (
        [line.strip() for line in parts.get(name, "").split("\n") if line.strip()]
        for name in ("header", "column names", "channel units")
    )
    names = listed[0].split() if len(listed) == 1 else listed or described
    if not names:
        raise InputError(source, "names its columns in neither [column names] nor [header]")
    check_size(0, len(names), source)
    # The list of units leaves out the standard channels, which come first.
    units = ([""] * len(names) + units)[-len(names) :]
    headings = []
    for heading, long, listed_unit in zip(
        names, described if len(described) == len(names) else names, units, strict=True
    ):
        name, unit = name_and_unit(heading[:200])
        stated = unit or name_and_unit(long[:200])[1] or listed_unit
        headings.append((name, stated or _STANDARD_UNITS.get(name.lower(), "")))
    return headings


def _channel(name: str, unit: str, values: Floats) -> Channel:
    """Positions are in minutes, and the time is written hhmmss.ss."""
    for quantity, scale in zip((Quantity.LONGITUDE, Quantity.LATITUDE), _DEG_PER_MINUTE, strict=True):
        if quantity.rank(name, "") is not None:
            return Channel(name, "deg", values * scale)
    if name.lower() == "time":
        return Channel(name, "s", values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100)
    return Channel(name, unit, values)


def _finish_line_deg(laptiming: str, log: Log) -> Floats | None:
    """Racelogic writes longitude first and RaceBox latitude, so the order nearer the track is taken."""
    number = r"[ \t]+([-+]?\d{1,9}(?:\.\d+)?)"
    start = re.search(rf"^[ \t]*start{number * 4}", laptiming, re.IGNORECASE | re.MULTILINE)
    longitude, latitude = log.find(Quantity.LONGITUDE), log.find(Quantity.LATITUDE)
    if start is None or longitude is None or latitude is None:
        return None
    minutes = np.array(start.groups(), float).reshape(2, 2)
    middle = np.array([np.nanmedian(each.values[each.values != 0]) for each in (longitude, latitude)])
    orders: list[Floats] = [minutes * _DEG_PER_MINUTE, minutes[:, ::-1] * _DEG_PER_MINUTE]
    return min(orders, key=lambda degrees: float(np.abs(degrees[0] - middle).sum()))
