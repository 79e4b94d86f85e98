"""The records of a timing file, or of a folder of such files."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from controller.config.table import Row, split_rows
from controller.config.text import decode, read_bytes
from controller.errors import InputError
from hil.timing.header import Header, find_header
from hil.timing.limits import MAX_CARS, MAX_FILE_MB, MAX_ROWS
from hil.timing.mapping import Mapped
from hil.timing.notes import Notes
from hil.timing.records import Record
from hil.timing.rows import read_cars
from hil.timing.workbook import is_workbook, workbook_rows

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_NAMED_NUMBER = re.compile(r"(?:#|(?<![a-z])(?:car|kart|no|nr))[ ._-]*(\d+)", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"(\d{1,3})(?:$|[ _-])")


@dataclass(frozen=True)
class Source:
    header: Header  # of a folder: one of the commonest kind
    cars: dict[str, list[Record]]  # in the order of the rows
    unused_columns: tuple[str, ...]


def read_source(path: Path, mapped: Sequence[Mapped], notes: Notes) -> Source:
    if path.is_dir():
        return _read_folder(path, mapped, notes)
    return _read_file(path, _car_numbers([path])[0], mapped, notes)


def _read_file(path: Path, car: str, mapped: Sequence[Mapped], notes: Notes) -> Source:
    header, rows = find_header(_rows(path, mapped, notes), mapped, notes)
    cars = read_cars(rows, header, car, notes)
    if not cars:
        raise notes.refusal(header.row.line, "there is no timed lap under this header")
    return Source(header, cars, tuple(header.unused))


def _rows(path: Path, mapped: Sequence[Mapped], notes: Notes) -> Iterator[Row]:
    data = read_bytes(path, MAX_FILE_MB)
    if is_workbook(data):
        return workbook_rows(data, path, mapped)
    text = decode(data, path)
    _check_rows(text.count("\n") - text.count("\n\n"), path)

    def open_quote(line: int) -> None:
        notes.warn(f"line {line}", "a quote is opened and not closed", "it is ignored")

    return split_rows(text, path, open_quote)


def _check_rows(rows: int, path: Path) -> None:
    if rows > MAX_ROWS:
        raise InputError(path, f"has more rows than the limit of {MAX_ROWS:,}")


def _read_folder(folder: Path, mapped: Sequence[Mapped], notes: Notes) -> Source:
    paths = _files(folder)
    sources, refusals, rows = [], [], 0
    for path, car in zip(paths, _car_numbers(paths), strict=True):
        notes.file = path
        try:
            sources.append(_read_file(path, car, mapped, notes))
        except InputError as error:
            refusals.append((path, error))
        else:
            rows += sum(map(len, sources[-1].cars.values()))
            _check_rows(rows, folder)
    notes.file = None
    if not sources:
        raise refusals[0][1]
    for path, refusal in refusals:
        notes.warn(path.name, "the file is left out", str(refusal).removeprefix(str(path)).lstrip(":, "))
    return _merged(sources, folder)


def _files(folder: Path) -> list[Path]:
    """Without hidden files and Excel's lock files. The limits are checked before any row is parsed."""
    try:
        named = (path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
        paths = sorted(path for path in named if path.is_file() and not path.name.startswith((".", "~$")))
        size_mb = sum(path.stat().st_size for path in paths) / 1e6
    except OSError as error:
        raise InputError(folder, f"cannot be read ({error.strerror})") from None
    if not paths:
        raise InputError(folder, f"holds no timing file; their names end in {', '.join(_SUFFIXES)}")
    if len(paths) > MAX_CARS:
        raise InputError(folder, f"has more files than the limit of {MAX_CARS:,}")
    if size_mb > MAX_FILE_MB:
        raise InputError(folder, f"is larger than the limit of {MAX_FILE_MB:g} MB")
    _check_rows(sum(map(_lines, paths)), folder)
    return paths


def _lines(path: Path) -> int:
    try:
        data = path.read_bytes()
    except OSError:
        return 0  # the file is named when its turn comes
    return 0 if is_workbook(data) else data.count(b"\n") - data.count(b"\n\n")


def _car_numbers(paths: Sequence[Path]) -> list[str]:
    """The number in each file's name, where that tells the files apart; else the whole name."""
    stems = [path.stem for path in paths]
    matches = [_NAMED_NUMBER.search(stem) or _LEADING_NUMBER.match(stem) for stem in stems]
    choices = [[match[1] if match else stem for match, stem in zip(matches, stems, strict=True)]]
    numbers = [re.findall(r"\d+", stem) for stem in stems]
    if len(paths) > 1 and not all(matches):  # `race_2030_7`: the first number that differs from file to file
        choices[:0] = map(list, zip(*numbers, strict=False))
    return next((cars for cars in (*choices, stems) if len(set(cars)) == len(cars)), stems)


def _merged(sources: Sequence[Source], folder: Path) -> Source:
    kinds = [
        (source.header.clock, len(source.header.sectors), len(source.header.sections)) for source in sources
    ]
    usual = Counter(kinds).most_common(1)[0][0]
    header = sources[kinds.index(usual)].header
    cars: dict[str, list[Record]] = {}
    for source, kind in zip(sources, kinds, strict=True):
        for car, records in source.cars.items():
            cars.setdefault(car, []).extend(records)
            for record in records if kind != usual else ():
                _conform(record, header, same_clock=source.header.clock is header.clock)
    if len(cars) > MAX_CARS:
        raise InputError(folder, f"has more cars than the limit of {MAX_CARS:,}")
    unused = dict.fromkeys(title for source in sources for title in source.unused_columns)
    return Source(header, cars, tuple(unused))


def _conform(record: Record, header: Header, same_clock: bool) -> None:
    """Blanks what cannot be compared with the other files: another clock, or other loops."""
    if not same_clock:
        record.clock_s = record.start_s = record.time_of_day_s = None
    if len(record.sectors_s) != len(header.sectors):
        record.time_s, record.sectors_s = record.stated_s, (None,) * len(header.sectors)
    if len(record.sections_s) != len(header.sections):
        record.sections_s = (None,) * len(header.sections)
