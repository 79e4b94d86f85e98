"""The car's values by their keys in the car file, such as `losses.motor_kw`, each with its uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

from controller.config.car import Car

ModelT = TypeVar("ModelT", bound=BaseModel)

AT_LEAST = "the most that the logs show; the limit may be higher"


@dataclass(frozen=True)
class Value:
    value: float
    sd: float
    fitted: bool  # False where the logs cannot tell it, and it is kept
    note: str = ""

    @property
    def share_sd(self) -> float:
        return self.sd / abs(self.value) if self.value else 0.0


Values = dict[str, Value]


def numbers(values: Mapping[str, Value]) -> dict[str, float]:
    return {key: each.value for key, each in values.items()}


def value_of(car: Car, key: str) -> Any:
    """None if the car has no such table."""
    return reduce(lambda table, name: table and getattr(table, name), key.split("."), car)


def changed(table: ModelT, changes: Mapping[str, Any]) -> ModelT:
    """A copy that is not validated, since a search may try any value."""
    for key, value in changes.items():
        name, _, below = key.partition(".")
        inner = changed(getattr(table, name), {below: value}) if below else value
        table = table.model_copy(update={name: inner})
    return table


def limits_of(key: str) -> tuple[float, float]:
    """The least and the most that a car file accepts."""
    model: Any = Car
    *tables, name = key.split(".")
    for table in tables:
        annotation = model.model_fields[table].annotation
        model = (*get_args(annotation), annotation)[0]
    rules = model.model_fields[name].metadata
    low = next((rule.ge for rule in rules if hasattr(rule, "ge")), -math.inf)
    return low, next((rule.le for rule in rules if hasattr(rule, "le")), math.inf)


def within_limits(key: str, value: float) -> float:
    low, high = limits_of(key)
    return float(min(max(value, low), high))
