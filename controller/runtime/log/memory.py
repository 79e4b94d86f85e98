"""The controller's memory, as a `state` record holds it."""

from typing import Any

from pydantic import TypeAdapter

from controller.core import Memory

_MEMORY = TypeAdapter(Memory)


def stored(memory: Memory) -> dict[str, Any]:
    """In the current format."""
    content: dict[str, Any] = _MEMORY.dump_python(memory, mode="json")
    return content


def restored(content: dict[str, Any], format: int) -> Memory:
    """From a record of that format. Raises ValueError or KeyError if the content is not a memory."""
    return _MEMORY.validate_python(content)
