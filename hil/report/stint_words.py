"""Who drives, and what is done in a stop."""

from controller.model.ledger import Work
from controller.model.setup import Setup


def driver_name(setup: Setup, driver: int | None) -> str:
    """A log may have been written with other drivers than the race file now has."""
    if driver is None:
        return ""
    return setup.drivers[driver].name if driver < len(setup.drivers) else f"Driver {driver + 1}"


def jobs(work: Work, short: bool = False) -> str:
    done = {"battery": work.swap, "driver": work.driver is not None, "tyres": work.tyres}
    names = [name for name, is_done in done.items() if is_done]
    return "".join(name[0].upper() for name in names) if short else ", ".join(names)
