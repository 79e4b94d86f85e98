"""What a section is made of. All text here is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Omitted:
    """Why something that other reports show is not in this one."""

    text: str


@dataclass(frozen=True, eq=False)
class Chart:
    key: str
    title: str
    caption: str
    figure: dict[str, Any]  # for plotly.js
    half: bool = False  # of the page's width, where there is room


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1  # the first columns are set left, and the rest right
    marked_row: int | None = None
    half: bool = False
    caption: str = ""

    def without_empty_columns(self) -> "Table":
        kept = [at for at in range(len(self.headers)) if any(row[at] != "" for row in self.rows)]
        return replace(
            self,
            headers=[self.headers[at] for at in kept],
            rows=[[row[at] for at in kept] for row in self.rows],
            text_columns=sum(at < self.text_columns for at in kept),
        )


@dataclass(frozen=True)
class CarPicker:
    cars: Sequence[str]


@dataclass(frozen=True)
class DecisionList:
    """The browser pages and filters it."""

    decisions: Sequence[dict[str, Any]]


Block = Text | Omitted | Chart | Table | CarPicker | DecisionList


@dataclass(frozen=True)
class Section:
    key: str
    name: str  # in the navigation
    title: str
    blocks: Sequence[Block]
