"""Results go to standard output; progress and warnings go to standard error."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

from boxlap.output import warned
from boxlap.output.json_text import dumps

# rich is imported where it is used: a supervisor that restarts mid-race must be quick.
if TYPE_CHECKING:
    from rich.table import Table

Block: TypeAlias = "str | Table"
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def step(name: str) -> None:
    print(f"{name} ...", file=sys.stderr, flush=True)


def note(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def warn(warning: str) -> None:
    """It also goes into the command's JSON and its report."""
    if warned.record(warning):
        print(f"warning: {_printable(warning)}", file=sys.stderr)


@contextmanager
def progress_bar(name: str, runs: int | None = None) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Without a terminal, each tenth of `runs` gets a line."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        step(name)
    tenths = 0

    def update(share: float) -> None:
        nonlocal tenths
        counted = f"{name}: {round(share * runs)} of {runs} runs" if runs else name
        bar.update(task, completed=share, description=counted)
        if runs and not console.is_terminal and int(10 * share) > tenths:
            tenths = int(10 * share)
            note(counted)

    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(name, total=1.0)
        yield update


def show(as_json: bool, document: Mapping[str, object], view: Callable[[], Iterable[Block]]) -> None:
    if as_json:
        print(dumps(warned.with_warnings(document)))
        return
    from rich.console import Console

    console = Console(width=None if sys.stdout.isatty() else 200)
    for block in view():
        if isinstance(block, str):
            print(_printable(block))
        else:
            print()
            console.print(block)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> "Table":
    """The first columns are set left and the rest right. Cells are never read as markup."""
    from rich.table import Table
    from rich.text import Text

    made = Table(box=None, pad_edge=False)
    for index, header in enumerate(headers):
        made.add_column(header, justify="left" if index < text_columns else "right")
    for row in rows:
        made.add_row(*(Text(_printable(str(cell))) for cell in row))
    return made


def _printable(text: str) -> str:
    return _CONTROL.sub("?", text)
