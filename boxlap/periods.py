"""The periods that a race file states, and the warnings about those that are inferred."""

from collections.abc import Iterator
from pathlib import Path

from controller.config.cautions import Caution
from controller.config.race import FieldSettings, StatedPeriod, TrackState
from controller.config.world import WorldSettings
from controller.errors import InputError
from controller.units import format_clock
from hil.timing.model import Timing
from hil.world.history import history_of, is_shown, stated_period
from hil.world.periods import Origin, Period, SlowSpell
from hil.world.scenario import Scenario

_TAKEN_AS = {
    Caution.RED: "stands still, which is taken as a red flag",
    Caution.SAFETY_CAR: "slows and bunches, which is taken as a safety car",
    Caution.YELLOW: "slows, which is taken as a full-course yellow",
}


def sort_stated(
    field: FieldSettings, recorded: Timing | None, source: Path
) -> tuple[tuple[StatedPeriod, ...], tuple[Period, ...]]:
    """The stated periods that the recorded cars show, and those for which the rivals must be slowed."""
    shown = tuple(each for each in field.periods if recorded and is_shown(recorded, each))
    imposed = [each for each in field.periods if each not in shown and each.kind is not TrackState.GREEN]
    history = history_of(recorded, shown, field.infer) if recorded and imposed else None
    for each in imposed:
        place = f"field.periods[{field.periods.index(each) + 1}]"
        unseen = f"the field does not {'stop' if each.caution is Caution.RED else 'slow down'} then"
        if each.caution is None:
            raise InputError(
                source, f"a slow spell takes its pace from a recorded field, and {unseen}", place
            )
        if history and any(each.start < later.end_s for later in history.periods):
            cause = f"{unseen}, and slowing it would move the recorded cautions that follow; check the times"
            raise InputError(source, cause, place)
    return shown, tuple(map(stated_period, imposed))


def check_events(world: WorldSettings, scenario: Scenario, source: Path) -> None:
    length_m = scenario.setup.circuit.length_m
    for number, zone in enumerate(world.slow_zones, start=1):
        if (place_m := max(zone.from_m, zone.to_m)) > length_m + 1:
            cause = f"reaches {place_m:g} m, but the lap is {length_m:.0f} m long"
            raise InputError(source, cause, f"world.slow_zones[{number}]")
    for key, spells in (("grip", world.grip), ("slow_zones", world.slow_zones)):
        for number, spell in enumerate(spells, start=1):
            if any(spell.start < later.end_s for later in scenario.history.periods):
                cause = "would slow the recorded field, and so move the recorded cautions that follow"
                raise InputError(source, cause, f"world.{key}[{number}]")


def inference_warnings(scenario: Scenario, recorded: Timing | None) -> Iterator[str]:
    """With inference off, one warning says that there was something to infer."""
    if recorded is None:
        return
    history = scenario.history if scenario.infer else history_of(recorded, scenario.stated, infer=True)
    found: list[Period | SlowSpell] = [
        *(each for each in history.periods if not each.around_red),
        *history.slow_spells,
    ]
    found = [
        each for each in found if each.origin is Origin.INFERRED and each.start_s < scenario.setup.duration_s
    ]
    found.sort(key=lambda each: each.start_s)
    if found and scenario.infer:
        yield from (f"{recorded.source}: {_inferred(each)}" for each in found)
        yield "to correct what was inferred, give [[field.periods]] or field.infer = false in the race file"
    elif found:
        yield (
            f"{recorded.source}: the whole field slows at about {format_clock(found[0].start_s)}, "
            "but field.infer is off; our car races on through such laps, which flatters its result"
        )


def _inferred(period: Period | SlowSpell) -> str:
    when = f"from {format_clock(period.start_s)} to {format_clock(period.end_s)}"
    if isinstance(period, SlowSpell):
        return (
            f"inferred a slow spell {when}: the whole field laps {100 * (period.slowdown - 1):.0f} % slower, "
            "as in rain or a slow zone; our car is slowed to match, and may still pass"
        )
    name = "a stoppage" if period.caution is Caution.RED else "a caution"
    return f"inferred {name} {when}: with no flag in the file, the whole field {_TAKEN_AS[period.caution]}"
