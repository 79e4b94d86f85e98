"""What a series' rules have counted so far, as a user gives it for a plan in mid-race."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from boxlap.checked import check_whole
from controller.errors import InputError
from controller.model.ledger import DriverTime, Ledger
from controller.model.series import first_ledger
from controller.model.setup import Setup
from controller.units import J_PER_KWH

_MOST = 100_000


@dataclass(frozen=True)
class Counted:
    """The spell is taken to be this stint, the others to be rested, and the spare packs to be full."""

    driver: str | None = None
    driven_s: Mapping[str, float] = field(default_factory=dict)  # before this stint
    tyre_laps: int | None = None
    tyre_changes: int = 0
    used_kwh: float = 0.0  # before this stint
    stint_kwh: float = 0.0


def ledger_of(
    setup: Setup, counted: Counted, laps_done: int, energy_j: float, named: Callable[[str], str]
) -> Ledger:
    """The compulsory change counts as made once a second driver has driven."""
    names, ledger = [each.name for each in setup.drivers], first_ledger(setup)
    given = [("driven_s", name) for name in counted.driven_s]
    for key, name in [*given, *([] if counted.driver is None else [("driver", counted.driver)])]:
        if name not in names:
            known = f"its drivers are {', '.join(names)}" if names else "it has no [[drivers]]"
            raise InputError(named(key), f"the race file has no {name!r}; {known}")
    amounts = [("used_kwh", counted.used_kwh), ("stint_kwh", counted.stint_kwh)]
    for key, value in [*amounts, *(("driven_s", each) for each in counted.driven_s.values())]:
        if not 0 <= value < math.inf:
            raise InputError(named(key), f"must be zero or more, not {value:g}")
    check_whole(named("tyre_changes"), counted.tyre_changes, 0, _MOST)
    if counted.tyre_laps is not None:
        check_whole(named("tyre_laps"), counted.tyre_laps, 0, _MOST)
        ledger = replace(ledger, tyres_from_lap=laps_done + 1 - counted.tyre_laps)
    driver = 0 if counted.driver is None else names.index(counted.driver)
    drivers = tuple(DriverTime(counted.driven_s.get(name, 0.0)) for name in names)
    return replace(
        ledger,
        driver=driver,
        drivers=drivers,
        changed_in_window=driver > 0 or any(each.driven_s for each in drivers[1:]),
        tyre_changes=counted.tyre_changes,
        stint_began_j=energy_j + counted.stint_kwh * J_PER_KWH,
        used_j=counted.used_kwh * J_PER_KWH,
    )
