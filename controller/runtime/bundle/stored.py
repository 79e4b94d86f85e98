"""The race as a bundle stores it: the maps in their own file, and all else as JSON."""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from controller.arrays import Floats
from controller.config.race import Deadlines, LinksFile
from controller.config.schema import Table, load_toml
from controller.model.maps.stored import load_maps, save_maps
from controller.model.setup import Setup
from controller.runtime.bundle.manifest import FORMAT, LIBRARY, LINKS, MAPS, RACE
from controller.runtime.configuration import RuntimeConfig, policy_name
from controller.tactics.policy import policy_named

_ELSEWHERE = ("maps", "library")


def save_race(folder: Path, setup: Setup, deadlines: Deadlines) -> None:
    parts = {each.name: getattr(setup, each.name) for each in fields(setup) if each.name not in _ELSEWHERE}
    content = {"format": FORMAT, **parts, "deadlines": deadlines}
    (folder / RACE).parent.mkdir(exist_ok=True)
    (folder / RACE).write_text(json.dumps(content, default=_plain, allow_nan=False, indent=1) + "\n")
    save_maps(setup.maps, folder / MAPS)


def load_config(folder: Path, policy: str | None = None, links_file: Path | None = None) -> RuntimeConfig:
    """Only for a bundle that has been verified."""
    links_file = links_file or folder / LINKS
    links = load_toml(links_file, LinksFile).links
    parts, deadlines = read_race(folder)
    setup = Setup(**parts, maps=load_maps(folder / MAPS), library=folder.resolve() / LIBRARY)
    chosen = policy_named(policy_name(policy, setup.as_published))
    return RuntimeConfig(setup, chosen, deadlines, links, links_file)


def read_race(folder: Path) -> tuple[dict[str, Any], Deadlines]:
    """The fields of a `Setup`, but for those that have files of their own."""
    content, hints = json.loads((folder / RACE).read_bytes()), get_type_hints(Setup)
    parts = _fields_of(hints, content)
    return parts, Deadlines.model_validate(content["deadlines"])


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value)}
    return value.tolist()


def _fields_of(hints: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """A field that an earlier bundle lacks keeps its default."""
    return {name: _rebuilt(hint, content[name]) for name, hint in hints.items() if name in content}


def _rebuilt(hint: Any, value: Any) -> Any:
    if value is None:
        return None
    if hint == Floats:
        return np.array(value, dtype=float)
    if get_origin(hint) in (Union, UnionType):  # with None
        return _rebuilt(get_args(hint)[0], value)
    if get_origin(hint) is tuple:
        return tuple(_rebuilt(get_args(hint)[0], each) for each in value)
    if issubclass(hint, Table):
        return hint.model_validate(value)
    if isinstance(value, dict):
        return hint(**_fields_of(get_type_hints(hint), value))
    if isinstance(value, list):  # a named tuple
        return hint(*map(_rebuilt, get_type_hints(hint).values(), value))
    return hint(value)
