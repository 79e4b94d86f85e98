"""The warnings that this process's command has given, for its JSON and its report."""

from collections.abc import Mapping
from typing import Any

_given: list[str] = []


def record(warning: str) -> bool:
    """Whether it is new."""
    is_new = warning not in _given
    if is_new:
        _given.append(warning)
    return is_new


def so_far() -> list[str]:
    return list(_given)


def with_warnings(document: Mapping[str, Any]) -> dict[str, Any]:
    """The document, with those given so far and then its own under `warnings`."""
    return {**document, "warnings": list(dict.fromkeys([*_given, *document.get("warnings", ())]))}
