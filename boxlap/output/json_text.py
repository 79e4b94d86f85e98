"""JSON that any parser reads."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from boxlap.output.warned import with_warnings
from controller.config.store import write_text


def dumps(document: Mapping[str, object]) -> str:
    return json.dumps(document, indent=1, allow_nan=False, default=np.generic.item)


def write_result(folder: Path, document: Mapping[str, object]) -> None:
    write_text(folder / "result.json", dumps(with_warnings(document)))
