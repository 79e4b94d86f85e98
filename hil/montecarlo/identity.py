"""A digest of everything that shapes a study's results: its inputs, its policies, and the code."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType

import numpy as np
from pydantic import BaseModel

from hil.montecarlo.study import Study
from hil.timing.model import Entry

_PACKAGES = Path(__file__).resolve().parents[2]
_CODE = (
    "controller/**/*.py",
    "codegen/**/*.py",
    "codegen/**/*.[ch]",
    "hil/world/*.py",
    "hil/montecarlo/*.py",
)


class UnknowableError(Exception):
    """A policy holds something whose content cannot be read."""


@cache
def code_digest() -> str:
    files = (path for pattern in _CODE for path in sorted(_PACKAGES.glob(pattern)))
    return _digest(path.read_bytes() for path in files)


def study_digest(study: Study) -> str | None:
    """None if the study cannot be told from a changed one, so that its runs must not be reused."""
    try:
        return _digest(_parts((code_digest(), study)))
    except (UnknowableError, RecursionError):
        return None


def _digest(parts: Iterator[bytes]) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(len(part).to_bytes(8) + part)
    return whole.hexdigest()[:16]


def _parts(value: object) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, str | bytes | int | float | Enum | np.generic | BaseModel | Entry | None):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), value.tobytes())
    elif isinstance(value, Path):  # the library, which the code's digest stands for, or a policy's own file
        yield value.read_bytes() if value.suffix != ".so" and value.is_file() else value.name.encode()
    else:
        for member in _members(value):
            yield from _parts(member)
        yield b"end"


def _members(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        settings = [value.__globals__.get(name) for name in value.__code__.co_names]
        numbers = [each for each in settings if isinstance(each, int | float | str)]
        return [_source(value), value.__code__, value.__defaults__, value.__kwdefaults__, closure, numbers]
    if isinstance(value, type):
        return [_source(value), value.__qualname__]
    if is_dataclass(value):
        return [_source(type(value)), *(getattr(value, each.name) for each in fields(value))]
    if hasattr(value, "__dict__"):
        return [_source(type(value)), vars(value)]
    raise UnknowableError


def _source(definition: type | FunctionType) -> bytes:
    try:
        return Path(inspect.getfile(definition)).read_bytes()
    except (OSError, TypeError):
        raise UnknowableError from None
