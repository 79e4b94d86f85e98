"""Columns that the user names, for a table that no layout describes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError
from hil.timing.layouts import SECTOR, Field, title_key

_FIELDS = {title_key(field)[0]: field for field in Field}


@dataclass(frozen=True)
class Mapped:
    field: Field | int  # a number is that of a sector
    title: str  # empty: no column is read for this field
    unit_s: float | None = None
    required: bool = True  # otherwise it only holds for a file that has such a column


def mapped_columns(
    titles: Mapping[str, str], source: Path | str, place: str = "", *, required: bool = True
) -> list[Mapped]:
    """From pairs such as `lap_time_ms` and `Zeit`. The source and the place are those of the pairs."""
    columns = []
    for name, title in titles.items():
        key, unit_s = title_key(name)
        sector = SECTOR.fullmatch(key)
        if not sector and key not in _FIELDS:
            cause = f"{name!r} is not something that a column can hold; choose from {', '.join(Field)}"
            raise InputError(source, f"{cause}, or s1, s2 and so on", place)
        columns.append(Mapped(int(sector[1]) if sector else _FIELDS[key], title.strip(), unit_s, required))
    return columns


def split_options(options: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """The pairs of `--column FIELD=TITLE`."""
    titles = {}
    for option in options:
        name, equals, title = option.partition("=")
        if not equals:
            raise InputError("--column", f"{option!r} is not FIELD=TITLE, as in car=Bib")
        titles[name] = title
    mapped_columns(titles, "--column")  # a wrong field shows at once, with or without a timing file
    return tuple(titles.items())
