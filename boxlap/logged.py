"""Opens the logs that `fit` is given. Raw CAN and serial logs become channels like any logger's."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from codegen.fitting.outing import Outing
from codegen.telemetry.channels import Mapped, is_wanted
from codegen.telemetry.load import load_log
from codegen.telemetry.log import Channel, Log
from codegen.telemetry.run import run_of
from controller.errors import InputError
from hil.logs import read
from hil.logs.merge import merge
from hil.logs.signals import read_series

_TICK_S = 0.02  # the rows of a raw log's table
_TABLES = (".csv", ".tsv", ".txt", ".vbo")


def open_outings(paths: Sequence[Path], dbc: Path | None, mapped: Mapped) -> list[Outing]:
    """Each log is an outing, but one CAN log and one of NMEA were recorded together."""
    for path in paths:
        if not path.is_file():
            raise InputError(path, "is a folder; name the logs in it" if path.is_dir() else "no such file")
    opened = [(path, _raw(path)) for path in paths]
    raw = sorted((log for _, log in opened if log), key=lambda log: log.kind is read.Kind.NMEA)
    if [log.kind is read.Kind.NMEA for log in raw] == [False, True]:
        logs = [_table(raw, dbc, mapped), *(load_log(path) for path, log in opened if not log)]
    else:
        logs = [_table([log], dbc, mapped) if log else load_log(path) for path, log in opened]
    return [Outing.of(run_of(log, mapped)) for log in logs]


def _raw(path: Path) -> read.Log | None:
    """None for a logger's table."""
    try:
        return read.open_log(path)
    except InputError:
        if path.suffix.lower() in _TABLES:
            return None
        raise


def _table(logs: Sequence[read.Log], dbc: Path | None, mapped: Mapped) -> Log:
    source = logs[0].path
    warnings: list[str] = []
    series = read_series(merge(logs), dbc, partial(is_wanted, mapped=mapped), warnings)
    if not series:
        hint = f"that {dbc} defines" if dbc else "of Boxlap's own; give the team's DBC with --dbc"
        raise InputError(source, f"has no frames {hint}")
    ticks = [np.round(each.times_s / _TICK_S) for each in series]
    rows = np.unique(np.concatenate(ticks))
    channels = []
    for each, at in zip(series, ticks, strict=True):
        if len(at) == 1:  # listed, so that a message can name it
            channels.append(Channel(each.name, each.unit, np.broadcast_to(np.nan, len(rows))))
            continue
        values = np.full(len(rows), np.nan)
        values[np.searchsorted(rows, at)] = each.values
        channels.append(Channel(each.name, each.unit, values))
    for notes in (log.notes for log in logs):
        warnings += notes.warnings + [f"damaged lines were left out: {notes.skipped:,}"] * bool(notes.skipped)
    return Log(
        source,
        tuple(channels),
        _TICK_S * (rows - rows[0]),
        np.arange(1, len(rows) + 1),
        warnings=tuple(warnings),
    )
