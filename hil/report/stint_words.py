"""Who drives, and what is done in a stop."""

from controller.model.ledger import Work
from controller.model.setup import Setup
from hil.report.story import Drive
from hil.world.result import Stop


def driver_name(setup: Setup, driver: int | None) -> str:
    """A log may have been written with other drivers than the race file now has."""
    if driver is None:
        return ""
    return setup.drivers[driver].name if driver < len(setup.drivers) else f"Driver {driver + 1}"


def driver_on(setup: Setup, drive: Drive, lap: int) -> str:
    """Empty if the race names no drivers."""
    if drive.result is None:
        plan = drive.plans.get(lap)
        return driver_name(setup, plan.stints[0].driver) if plan else ""
    first = setup.drivers[0].name if setup.drivers else ""
    return next((each.driver or "" for each in reversed(drive.stops) if each.lap < lap), first)


def work_of(stop: Stop) -> Work:
    """It says that the driver changed, and not to whom."""
    return Work(0 if stop.driver_change else None, stop.tyres, stop.swap)


def jobs(work: Work, short: bool = False) -> str:
    done = {"battery": work.swap, "driver": work.driver is not None, "tyres": work.tyres}
    names = [name for name, is_done in done.items() if is_done]
    return "".join(name[0].upper() for name in names) if short else ", ".join(names)
