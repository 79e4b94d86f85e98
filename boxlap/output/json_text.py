"""JSON that any parser reads."""

import json
from collections.abc import Mapping

import numpy as np


def dumps(document: Mapping[str, object]) -> str:
    return json.dumps(document, indent=1, allow_nan=False, default=np.generic.item)
