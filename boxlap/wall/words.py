"""The car's advice, alerts, links and standing orders, as the crew would say them."""

from typing import TYPE_CHECKING, Any

from boxlap.wall.requests import FLAGS, order_words
from controller.links.radio.messages import Standing, State, Status
from controller.model.orders import OrderKind
from controller.model.setup import Setup
from controller.units import format_clock

if TYPE_CHECKING:
    from boxlap.wall.wall import Wall

_ADVICE = {
    "follow_plan": "Follow the plan",
    "overtake": "Attack car {}",
    "stay_behind": "Hold behind car {}",
    "block": "Defend from car {}",
    "let_through": "Let car {} through",
    "box": "Box this lap",
    "short_stop": "Leave early, ahead of car {}",
    "out_lap_overtake": "Pass car {} on the out-lap",
    "wait_for_flag": "Slow down, and wait for the flag",
    "save": "Save energy",
    "charge": "Charge",
    "stand": "Stand in the box",
}


def advice(state: State, status: Status) -> dict[str, Any]:
    name = "box" if state.box and status.advice == "follow_plan" else status.advice
    said = (
        _ADVICE[name].format(status.rival or "?") if name in _ADVICE else name.replace("_", " ").capitalize()
    )
    why = [status.why[:1].upper() + status.why[1:]] if status.why else []
    return {"action": name, "words": said, "why": why, "costs_s": status.costs_s}


def alerts(wall: "Wall") -> list[dict[str, str]]:
    status, found = wall.picture.status, []
    if status and status.race != wall.config.fingerprint:
        found.append(("other_race", "The car has another race file: its track, battery or duration differs"))
    if wall.orders.key is None:
        found.append(("no_key", "The wall has no key, so it cannot give orders"))
    found += [
        (each.name, each.text[:1].upper() + each.text[1:]) for each in (status.alerts if status else ())
    ]
    return [{"name": name, "words": text} for name, text in found]


def links(wall: "Wall", at_s: float) -> list[dict[str, Any]]:
    """`ok` is null for the car's own links while the car is not heard."""
    status, age_s = wall.picture.status, at_s - wall.picture.state_at_s
    is_heard = age_s <= wall.stale_after_s
    radio = "never heard" if wall.picture.state is None else f"last heard {age_s:.0f} s ago"
    found: list[tuple[str, bool | None, str]] = [
        ("Broker", not wall.broker_trouble, wall.broker_trouble or "connected"),
        ("Radio", is_heard, "heard" if is_heard else radio),
    ]
    for name in ("CAN", "GPS", "Timing", "Solver"):
        ok = getattr(status, f"{name.lower()}_ok") if status and is_heard else None
        found.append((name, ok, {True: "works", False: "silent", None: "not known"}[ok]))
    return [{"name": name, "ok": ok, "words": text} for name, ok, text in found]


def standing(orders: Standing, setup: Setup) -> list[str]:
    values = {
        OrderKind.CHARGE_TO: orders.charge_to_soc,
        OrderKind.RESERVE: orders.reserve_kwh or None,
        OrderKind.PUSH: orders.push or None,
        OrderKind.SAVE: orders.save or None,
        OrderKind.NO_OVERTAKING: orders.no_overtaking or None,
        OrderKind.FLAG: FLAGS.get(orders.flag or ""),
        OrderKind.RACE_END: orders.race_end_s or None,
        OrderKind.NEXT_DRIVER: orders.next_driver,
    }
    found = [f"Box on lap {orders.box_lap}"] if orders.box_lap else []
    found += [f"Stay out on lap {orders.stay_out_lap}"] if orders.stay_out_lap else []
    if (until_s := orders.charger_out_until_s) is not None:
        found.append(
            "Charger out" + (f" until {format_clock(until_s)}" if until_s < setup.duration_s else "")
        )
    return found + [order_words(kind, value, setup) for kind, value in values.items() if value is not None]
