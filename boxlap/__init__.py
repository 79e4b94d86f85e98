"""Boxlap, the race strategist inside an electric endurance car.

The names here are the public interface; docs/python.md describes them. Each is loaded when first used, so
that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from boxlap.api import (
        Action,
        BoxlapError,
        Caution,
        Charge,
        Choice,
        Command,
        Comparison,
        Controller,
        Crossing,
        Decision,
        InputError,
        Interaction,
        Observation,
        Option,
        Phase,
        PitReport,
        Plan,
        PlanStatus,
        Policy,
        Race,
        Result,
        Score,
        SlowZone,
        Source,
        Stint,
        Work,
        compare,
        load_race,
        make_controller,
        plan,
        simulate,
    )
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(import_module("boxlap.api"), name)
        raise AttributeError(f"module 'boxlap' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Action",
    "BoxlapError",
    "Caution",
    "Charge",
    "Choice",
    "Command",
    "Comparison",
    "Controller",
    "Crossing",
    "Decision",
    "InputError",
    "Interaction",
    "Observation",
    "Option",
    "Phase",
    "PitReport",
    "Plan",
    "PlanStatus",
    "Policy",
    "Race",
    "Result",
    "Score",
    "SlowZone",
    "Source",
    "Stint",
    "Work",
    "compare",
    "load_race",
    "make_controller",
    "plan",
    "simulate",
]
