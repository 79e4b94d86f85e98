"""Reads a TOML file into a validated model, with errors that a user can act on."""

import difflib
import tomllib
import types
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from controller.config.mistakes import misread_path, syntax_cause, value_hint
from controller.config.text import decode, read_bytes, refuse_unknown_code_page
from controller.errors import InputError

LIMIT_MB = 5
_SWITCHES = (bool, bool | None)
_NAMES = ("name", "car_class")  # any other text may be a path


class Table(BaseModel):
    """A TOML table with a closed set of keys."""

    # Built when first used, which shortens the restart of a supervisor.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _switches_are_not_numbers(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation not in _SWITCHES:
            raise ValueError("true or false makes no sense here")
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _paths_have_no_escapes(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, str) and info.field_name not in _NAMES and (cause := misread_path(value)):
            raise ValueError(cause)
        return value


class Document(Table):
    """The top table of a file. `format` is the version of the file's layout."""

    format: int = 1

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != 1:
            raise ValueError(f"this Boxlap reads format 1, not {value}; a newer file needs a newer Boxlap")
        return value


ModelT = TypeVar("ModelT", bound=Table)


def load_toml(path: Path, model: type[ModelT]) -> ModelT:
    return validate(read_toml(path), model, path)


def read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, LIMIT_MB)
    refuse_unknown_code_page(data, path)
    text = decode(data, path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        try:  # text copied from a web page has no-break spaces where TOML needs plain ones
            return tomllib.loads(text.replace("\u00a0", " "))
        except tomllib.TOMLDecodeError as error:
            cause = syntax_cause(text, str(error)) or error
            raise InputError(path, f"is not valid TOML: {cause}") from None


def validate(content: Mapping[str, Any], model: type[ModelT], source: Path | str) -> ModelT:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in problem["loc"])
    if problem["type"] == "extra_forbidden":
        cause = _unknown_key(model, problem["loc"])
    elif problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}"
        keys = [key for key in problem["loc"] if isinstance(key, str)]
        if keys and (hint := value_hint(keys[-1], problem)):
            cause += f"; {hint}"
    raise InputError(source, cause, place.lstrip("."))


def _unknown_key(model: type[Table], location: Sequence[int | str]) -> str:
    *parents, key = (part for part in location if isinstance(part, str))
    keys = _keys(model)
    siblings = [path[-1] for path in keys if list(path[:-1]) == parents]
    homes = [path[:-1] for path in keys if path[-1] == key]
    if homes:
        home = f"under [{'.'.join(homes[0])}]" if homes[0] else "above the first [table]"
        return f"unknown key here; it belongs {home}"
    if close := difflib.get_close_matches(key.lower(), siblings, n=1, cutoff=0.55):
        return f"unknown key; did you mean {close[0]}?"
    return f"unknown key; the keys here are {', '.join(siblings)}"


def _keys(annotation: Any) -> list[tuple[str, ...]]:
    """The path of every key below a type."""
    if get_origin(annotation) in (Union, types.UnionType, tuple, list):
        return [path for member in get_args(annotation) for path in _keys(member)]
    if not (isinstance(annotation, type) and issubclass(annotation, Table)):
        return []
    return [
        (field.alias or name, *below)
        for name, field in annotation.model_fields.items()
        for below in [(), *_keys(field.annotation)]
    ]
