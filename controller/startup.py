"""Settings that shorten the start of a process. A supervisor that restarts mid-race must be quick."""

import os


def trim_imports() -> None:
    """Call it before numpy and pydantic are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the arrays are small, and idle threads spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every installed package
