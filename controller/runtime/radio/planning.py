"""The controller's state on the radio, for what-ifs on the wall's own computer."""

import base64
import json
import zlib
from dataclasses import replace

from controller.core import Memory
from controller.links.radio.messages import Planning, as_json
from controller.model.messages import Observation
from controller.runtime.log.memory import restored, stored
from controller.runtime.log.schema import FORMAT

_MOST_MEMORY_BYTES = 2_000_000


def planning_message(observation: Observation, in_box: bool, memory: Memory) -> Planning:
    packed = base64.b64encode(zlib.compress(as_json(stored(memory)))).decode()
    return Planning(observation=replace(observation, reports=(), orders=()), in_box=in_box, memory=packed)


def memory_of(message: Planning) -> Memory:
    """Raises ValueError if the message is damaged."""
    try:
        text = zlib.decompressobj().decompress(base64.b64decode(message.memory), _MOST_MEMORY_BYTES)
        return restored(json.loads(text), FORMAT)
    except (ValueError, KeyError, RecursionError, zlib.error) as error:
        raise ValueError(f"the car's planning state is not a memory ({error!s:.80})") from None
