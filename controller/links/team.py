"""Finds our inputs in a team's own DBC, as `[links.can.signals]` describes them."""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from cantools.database import Message
from cantools.database import Signal as DbcSignal

from controller.config.links import CanSettings, SignalSource
from controller.errors import InputError
from controller.links.counts import Rejection
from controller.links.dbc import Bits, load_dbc
from controller.links.events import MAX_EXTENDED_ID, MAX_STANDARD_ID
from controller.links.no_value import NoValue
from controller.links.wire import BOXLAP, addresses
from controller.model.signals import ORDER_KINDS, PARTS, PLAUSIBLE, ChargerState, Flag, Signal
from controller.units import MPS_PER_KMH

Address = tuple[int, bool]  # an id, and whether it is extended
EXTRA_FRAMES = ("ChargePower", "ChargeEnd", "StopWork", "Reply")  # outputs that only some races have

_STATES = {
    Signal.IN_PIT: {"false": 0, "true": 1},
    Signal.PIT_CLOSED: {"false": 0, "true": 1},
    Signal.CHARGER: {state.name.lower(): state.value for state in ChargerState},
    Signal.FLAG: {state.name.lower(): state.value for state in Flag},
    Signal.ORDER: {kind or "none": number for number, kind in enumerate(ORDER_KINDS)},
}
_BARE_NUMBERS = (
    Signal.DRIVER,
    Signal.TYRE_SET,
    Signal.PACK,
    Signal.ZONE,
    Signal.ORDER_NUMBER,
    Signal.ORDER_VALUE,
)
_UNITS = {
    Signal.RACE_TIME: {"s sec seconds": 1.0, "ms": 1e-3, "min": 60.0},
    Signal.SPEED: {"m/s mps": 1.0, "km/h kph kmh kmph km/hr": MPS_PER_KMH, "mph mi/h": 0.44704},
    Signal.DISTANCE: {"m metres meters": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "mi mile miles": 1609.344},
    Signal.SOC: {"% percent pct": 0.01},
    Signal.PACK_VOLTAGE: {"v vdc volt volts": 1.0, "mv": 1e-3, "kv": 1e3},
    Signal.PACK_CURRENT: {"a adc amp amps ampere amperes": 1.0, "ma": 1e-3},
}
_LIKE = {
    Signal.PENALTY: Signal.RACE_TIME,
    Signal.ZONE_START: Signal.DISTANCE,
    Signal.ZONE_END: Signal.DISTANCE,
    Signal.ZONE_SPEED: Signal.SPEED,
}
_TO_CELSIUS = {  # a scale and an offset
    "c celsius celcius centigrade": (1.0, 0.0),
    "k kelvin": (1.0, -273.15),
    "f fahrenheit": (5 / 9, -32 * 5 / 9),
}
_DEGREES = re.compile(
    r"[^!-~]|[][()?_.*^]|deg(?:rees?)?|^grad|^o"
)  # also a degree sign in the wrong encoding
_ROUNDING = 1e-6  # a DBC's factor of 100/255 has only so many digits


@dataclass(frozen=True, slots=True)
class Tap:
    """Reads one of our inputs from one of the team's messages."""

    signal: Signal
    bits: Bits
    selectors: tuple[tuple[Bits, frozenset[int]], ...]  # multiplexers, outermost first, and their values
    gain: float
    offset: float
    low: float
    high: float
    states: Mapping[float, int] | None  # by raw value
    missing: NoValue

    def read(self, data: bytes) -> float | Rejection | None:
        """The value, why it is rejected, or None if this frame does not carry it."""
        for selector, wanted in self.selectors:
            if len(data) < selector.bytes:
                return Rejection.LENGTH
            if selector.raw(data) not in wanted:
                return None
        if len(data) < self.bits.bytes:
            return Rejection.LENGTH
        raw = self.bits.raw(data)
        if self.states is not None:
            return float(self.states[raw]) if raw in self.states else Rejection.OUT_OF_RANGE
        value = raw * self.gain + self.offset
        if not math.isfinite(value):
            return Rejection.NON_FINITE
        if self.missing.holds(raw) or not self.low - _ROUNDING <= value <= self.high + _ROUNDING:
            return Rejection.OUT_OF_RANGE
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Team:
    messages: Mapping[Address, str]
    taps: Mapping[Address, tuple[Tap, ...]]
    warnings: tuple[str, ...]


def load_team(settings: CanSettings, race_file: Path) -> Team | None:
    if settings.dbc is None:
        return None
    wanted = {(source.message, source.signal) for _, source in settings.signals if source}
    dbc = load_dbc(race_file.parent / settings.dbc.replace("\\", "/"), wanted)
    messages, names = dbc.messages, dict(dbc.names)
    taps: dict[Address, tuple[Tap, ...]] = {}
    for signal in Signal:
        source: SignalSource | None = getattr(settings.signals, signal)
        if source is None:
            continue
        try:
            message, theirs = _find(source, messages)
            tap = _tap(signal, source, message, theirs)
        except ValueError as error:
            raise InputError(race_file, str(error), f"links.can.signals.{signal}") from None
        frame_id = message.frame_id if source.id is None else source.id
        address = (frame_id, message.is_extended_frame or frame_id > MAX_STANDARD_ID)
        names[address] = message.name
        taps[address] = (*taps.get(address, ()), tap)
    return Team(names, taps, dbc.warnings)


def check_output_ids(
    taken: Mapping[Address, str], id_offset: int, race_file: Path, extras: Collection[str] = ()
) -> None:
    """Two senders on one id destroy each other's frames. A team's DBC may hold a copy of ours.

    `extras` are those of `EXTRA_FRAMES` that this race sends.
    """
    place = "links.can.output_id_offset"
    for address, layout in addresses(BOXLAP, id_offset).items():
        if layout.name in EXTRA_FRAMES and layout.name not in extras:
            continue
        if not 0 <= address[0] <= MAX_EXTENDED_ID:
            raise InputError(race_file, f"moves our {layout.name} frame outside the range of CAN ids", place)
        if taken.get(address, layout.name) != layout.name:
            offsets = sorted(range(-0x500, 0x240, 0x10), key=abs)
            free = next((n for n in offsets if not addresses(BOXLAP, n).keys() & taken.keys()), None)
            cause = f"our {layout.name} frame would share the id {address[0]:#x} with {taken[address]}"
            raise InputError(
                race_file, cause + ("" if free is None else f"; an offset of {free} is free"), place
            )


def _find(source: SignalSource, messages: list[Message]) -> tuple[Message, DbcSignal]:
    within = [message for message in messages if source.message in (None, message.name)]
    if not within:
        hint = _suggestion(source.message or "", (message.name for message in messages))
        raise ValueError(f"the DBC has no message {source.message}{hint}")
    found = [(each, signal) for each in within for signal in each.signals if signal.name == source.signal]
    if source.id is not None and len(found) > 1:
        found = [pair for pair in found if pair[0].frame_id == source.id] or found
    if not found:
        hint = _suggestion(source.signal, (signal.name for each in within for signal in each.signals))
        raise ValueError(f"{source.message or 'the DBC'} has no signal {source.signal}{hint}")
    if len(found) > 1:
        homes = ", ".join(f"{message.name} ({message.frame_id:#x})" for message, _ in found[:8])
        raise ValueError(
            f"{source.signal} is in {homes}; say which with {'id' if source.message else 'message'}"
        )
    return found[0]


def _suggestion(name: str, known: Iterable[str]) -> str:
    spelt = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), spelt, n=3) or [n for n in spelt if name.lower() in n][:3]
    return f"; did you mean {' or '.join(spelt[each] for each in close)}?" if close else ""


def _tap(signal: Signal, source: SignalSource, message: Message, theirs: DbcSignal) -> Tap:
    states, scale, zero = None, 1.0, 0.0
    if signal in _STATES:
        for key in {"scale", "offset", "sign", "min", "max"} & source.model_fields_set:
            raise ValueError(f"{key} has no meaning for a state; use values")
        states = _states(signal, source, theirs)
    elif source.values:
        raise ValueError("values is for in_pit, pit_closed, charger, flag and order; use scale and offset")
    elif signal in PARTS and source.scale is None:
        scale, zero = _to_celsius(theirs)
    else:
        scale = source.scale or (
            1.0 if signal in _BARE_NUMBERS else _unit_scale(_LIKE.get(signal, signal), theirs)
        )
    low = PLAUSIBLE[signal][0] if source.min is None else source.min
    high = PLAUSIBLE[signal][1] if source.max is None else source.max
    if low >= high:
        raise ValueError(f"min ({low:g}) must be below max ({high:g})")
    if signal is Signal.SOC and high > 1.5:
        raise ValueError(f"min and max are in our unit, from 0 to 1, so max cannot be {high:g}")
    if not 0 < theirs.length <= 64 or (theirs.is_float and theirs.length not in (16, 32, 64)):
        raise ValueError(f"{theirs.name} has {theirs.length} bits, which cannot be read as a number")
    return Tap(
        signal,
        Bits(theirs),
        _selectors(message, theirs),
        gain=source.sign * scale * theirs.scale,
        offset=source.sign * (scale * theirs.offset + zero + source.offset),
        low=low,
        high=high,
        states=states,
        missing=NoValue.of(theirs),
    )


def _selectors(message: Message, signal: DbcSignal) -> tuple[tuple[Bits, frozenset[int]], ...]:
    by_name = {each.name: each for each in message.signals}
    chain = []
    while selector := by_name.pop(signal.multiplexer_signal or "", None):
        chain.append((Bits(selector), frozenset(signal.multiplexer_ids or ())))
        signal = selector
    return tuple(reversed(chain))


def _unit_scale(signal: Signal, theirs: DbcSignal) -> float:
    unit = (theirs.unit or "").strip(" []-").lower()
    for spellings, scale in _UNITS[signal].items():
        if unit in spellings.split():
            return scale
    # Volts and amps go without saying. A bare speed could be in km/h, and a bare charge in per cent.
    if not unit and signal in (Signal.PACK_VOLTAGE, Signal.PACK_CURRENT):
        return 1.0
    stated = f"the unit {theirs.unit!r}" if unit else "no unit"
    ours = "a share from 0 to 1" if signal is Signal.SOC else next(iter(_UNITS[signal])).split()[0]
    raise ValueError(f"the DBC gives {theirs.name} {stated}; give the scale that turns it into {ours}")


def _to_celsius(theirs: DbcSignal) -> tuple[float, float]:
    unit = _DEGREES.sub("", unicodedata.normalize("NFKC", theirs.unit or "").lower())
    for spellings, conversion in _TO_CELSIUS.items():
        if unit in spellings.split():
            return conversion
    stated = f"the unit {theirs.unit!r}" if theirs.unit else "no unit"
    raise ValueError(f"the DBC gives {theirs.name} {stated}; give the scale and offset that turn it into °C")


def _states(signal: Signal, source: SignalSource, theirs: DbcSignal) -> dict[float, int]:
    ours = _STATES[signal]
    if not source.values:
        if signal in (Signal.IN_PIT, Signal.PIT_CLOSED):
            return {0: 0, 1: 1}
        first, second, *_ = ours
        raise ValueError(
            f'needs values, like {{ 0 = "{first}", 1 = "{second}" }}; ours are {", ".join(ours)}'
        )
    named = {str(name): raw for raw, name in (theirs.choices or {}).items()}
    states: dict[float, int] = {0: 0} if signal is Signal.ORDER else {}  # a button that is let go
    for key, state in source.values.items():
        if str(state).lower() not in ours:
            raise ValueError(f"{state!r} is not one of {', '.join(ours)}")
        try:
            raw = named[key] if key in named else int(key, 0)
        except ValueError:
            raise ValueError(f"{theirs.name} has no value named {key}{_suggestion(key, named)}") from None
        states[raw] = ours[str(state).lower()]
    return states
