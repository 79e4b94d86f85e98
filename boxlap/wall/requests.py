"""The bodies of `POST /api/orders` and `POST /api/what-if`, checked and in the car's units."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum

from controller.config.cautions import Caution
from controller.config.race import SHORTEST_RACE_S
from controller.config.rules import LONGEST_RACE_S
from controller.model.orders import OrderKind
from controller.model.setup import Setup
from controller.model.signals import Flag
from controller.units import J_PER_KWH, format_clock, parse_duration_s

Body = Mapping[str, object]

# The key that holds each order's value. `value` does as well.
_KEYS = {
    OrderKind.CHARGE_TO: "soc",
    OrderKind.RESERVE: "kwh",
    OrderKind.PUSH: "share",
    OrderKind.SAVE: "share",
    OrderKind.NO_OVERTAKING: "on",
    OrderKind.CHARGER_OUT: "for_s",
    OrderKind.FLAG: "flag",
    OrderKind.RACE_END: "time_s",
    OrderKind.NEXT_DRIVER: "driver",
}
_OPTIONAL = (OrderKind.PUSH, OrderKind.SAVE, OrderKind.NO_OVERTAKING, OrderKind.CHARGER_OUT)
_MOST_SHARE = 0.5
AS_RACE_CONTROL = "auto"
FLAGS = {flag.name.lower(): flag for flag in Flag if flag} | {AS_RACE_CONTROL: Flag.NONE}
CAUTIONS = {caution.name.lower(): caution for caution in Caution}  # by the names of their flags
_LONGEST_CAUTION_S = 7200


class BadRequestError(ValueError):
    """The message names the key and the cause."""


def order_in(body: Body, setup: Setup) -> tuple[OrderKind, float | None]:
    kind = OrderKind(_named(body, "order", list(OrderKind)))
    key = _KEYS.get(kind)
    _only(body, kind, "order", *((key, "value") if key else ()))
    if key in body and "value" in body:
        raise BadRequestError(f"give {key} or value, not both")
    given = "value" if "value" in body else key
    if given is None or (body.get(given) is None and kind in _OPTIONAL):
        return kind, None
    if body.get(given) is None:
        raise BadRequestError(f"{kind} needs {key}")
    return kind, float(_value(kind, body, given, setup))


def _value(kind: OrderKind, body: Body, key: str, setup: Setup) -> float:
    pack, value = setup.pack, body[key]
    match kind:
        case OrderKind.CHARGE_TO:
            return _number(body, key, pack.min_j / pack.capacity_j, pack.max_j / pack.capacity_j)
        case OrderKind.RESERVE:
            return _number(body, key, 0, (pack.max_j - pack.min_j) / J_PER_KWH)
        case OrderKind.PUSH | OrderKind.SAVE:
            return _number(body, key, 0, _MOST_SHARE)
        case OrderKind.NO_OVERTAKING:
            if value not in (True, False):
                raise BadRequestError(f"{key} must be true or false, not {value!r:.40}")
            return bool(value)
        case OrderKind.CHARGER_OUT:
            return _seconds(body, key, 0)
        case OrderKind.FLAG:
            return FLAGS[_named(body, key, FLAGS)]
        case OrderKind.RACE_END:
            return 0 if value in (AS_RACE_CONTROL, 0) else _seconds(body, key, SHORTEST_RACE_S)
    names = [each.name for each in setup.drivers]
    if not names:
        raise BadRequestError("the race file has no [[drivers]]")
    if value not in names:
        raise BadRequestError(f"{key} must be one of {', '.join(map(repr, names))}, not {value!r:.70}")
    return names.index(str(value))


def order_words(kind: OrderKind, value: float | None, setup: Setup) -> str:
    """As the crew would say it. The value may be any number, since an order can also come over CAN."""
    match kind:
        case OrderKind.CHARGE_TO if value is not None:
            return f"Charge to {100 * value:.0f} %"
        case OrderKind.RESERVE:
            return f"Hold {value:g} kWh in reserve" if value else "No reserve"
        case OrderKind.PUSH | OrderKind.SAVE if value is not None:
            return f"{kind.capitalize()} {100 * value:g} %"
        case OrderKind.NO_OVERTAKING if value == 0:
            return "Overtaking allowed"
        case OrderKind.CHARGER_OUT if value is not None:
            return f"Charger out for {format_clock(value)}" if value else "Charger works"
        case OrderKind.FLAG:
            name = next((name for name, flag in FLAGS.items() if flag == value and flag), None)
            return f"Flag: {name.replace('_', ' ')}" if name else "Flag as race control has it"
        case OrderKind.RACE_END:
            return f"Race ends at {format_clock(value)}" if value else "Race ends as race control has it"
        case OrderKind.NEXT_DRIVER if value in range(len(setup.drivers)):
            return f"Next driver: {setup.drivers[int(value or 0)].name}"
    plain = {OrderKind.BOX: "Box this lap", OrderKind.AUTO: "Back to automatic"}
    return plain.get(kind, kind.replace("_", " ").capitalize())


class Topic(StrEnum):
    BOX = "box"
    CAUTION = "caution"
    CHARGER = "charger"


@dataclass(frozen=True)
class WhatIf:
    topic: Topic
    caution: Caution = Caution.YELLOW
    for_s: float | None = None  # of the caution; None for as long as the car would expect
    share: float = 0.7  # of the charging power that the car has had so far


def what_if_in(body: Body) -> WhatIf:
    topic = Topic(_named(body, "what_if", list(Topic)))
    _only(
        body, topic, "what_if", *{Topic.CAUTION: ("flag", "for_s"), Topic.CHARGER: ("share",)}.get(topic, ())
    )
    return WhatIf(
        topic,
        CAUTIONS[_named(body, "flag", CAUTIONS)] if "flag" in body else WhatIf.caution,
        _seconds(body, "for_s", 10, _LONGEST_CAUTION_S) if "for_s" in body else None,
        _number(body, "share", 0.1, 1) if "share" in body else WhatIf.share,
    )


def _only(body: Body, name: str, *keys: str) -> None:
    if unknown := sorted(body.keys() - set(keys)):
        takes = f"takes only {' or '.join(keys[1:])}" if keys[1:] else "takes no value"
        raise BadRequestError(f"{unknown[0]!r:.40} is not a key here: {name} {takes}")


def _named(body: Body, key: str, names: Collection[str]) -> str:
    value = body.get(key)
    name = value.strip().lower().replace("-", "_").replace(" ", "_") if isinstance(value, str) else None
    if name is None or name not in names:
        found = f"not {value!r:.40}" if key in body else "and is missing"
        raise BadRequestError(f"{key} must be one of {', '.join(names)}, {found}")
    return name


def _number(body: Body, key: str, least: float, most: float) -> float:
    value, least, most = body[key], round(least, 6), round(most, 6)
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise BadRequestError(f"{key} must be a number from {least:g} to {most:g}, not {value!r:.40}")
    return float(value)


def _seconds(body: Body, key: str, least_s: float, most_s: float = LONGEST_RACE_S) -> float:
    """A number, or a duration such as `5m`."""
    value = body[key]
    try:
        value = parse_duration_s(value[:40]) if isinstance(value, str) else value
    except ValueError as error:
        raise BadRequestError(f"{key}: {error}") from None
    return _number({key: value}, key, least_s, most_s)
