"""docs/reference.md has every key of the files that users write, no other, and each with its true default."""

import re
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path
from typing import get_args

import pytest

from controller.config.car import Car
from controller.config.race import RaceFile
from controller.config.schema import Table
from controller.config.track import TrackFile

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text()
FILES = pytest.mark.parametrize(
    ("heading", "model"), [("Race file", RaceFile), ("Car file", Car), ("Track file", TrackFile)]
)
UNSET = "\N{EN DASH}"


def table_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)


def schema(model, above=""):
    """By dotted path, the field of each key and of each table."""
    fields = {}
    for name, field in model.model_fields.items():
        path = above + (field.alias or name)
        fields[path] = field
        if table := table_in(field.annotation):
            fields |= schema(table, f"{path}.")
    return fields


def documented(heading):
    """Each dotted path, in which `*` stands for any name, with its default as the page spells it."""
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    tables, found = [""], []
    for line in section.splitlines():
        if line.startswith("### "):
            tables = [f"{each}." for each in re.findall(r"`\[+([\w.]+)\]+`", line)]
        elif line.startswith("| `"):
            keys, defaults = (cell.strip().replace("`", "").split(", ") for cell in line.split("|")[1:3])
            pairs = list(zip(keys, defaults * len(keys) if len(defaults) == 1 else defaults, strict=True))
            found += [(table + key, default) for table in tables for key, default in pairs]
    return found


@FILES
def test_every_key_is_documented_once(heading, model):
    patterns = [pattern for pattern, _ in documented(heading)]

    def is_covered(path, field):
        holds_keys = table_in(field.annotation) and any(each.startswith(f"{path}.") for each in patterns)
        return holds_keys or sum(fnmatchcase(path, each) for each in patterns) == 1

    assert [path for path, field in schema(model).items() if not is_covered(path, field)] == []


@FILES
def test_every_documented_key_exists_with_that_default(heading, model):
    fields, wrong = schema(model), []
    for pattern, said in documented(heading):
        matching = [field for path, field in fields.items() if fnmatchcase(path, pattern)]
        if not matching or not all(is_default(said, each) for each in matching):
            wrong.append((pattern, said, [each.default for each in matching[:1]]))
    assert wrong == []


def is_default(said, field):
    if said == "required" or field.is_required():
        return said == "required" and field.is_required()
    default = field.get_default(call_default_factory=True)
    if said == UNSET:
        return default in (None, "", (), {})
    value = tomllib.loads(f"value = {said}")["value"]
    return value == default and isinstance(value, bool) == isinstance(default, bool)
