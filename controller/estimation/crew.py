"""Keeps the ledger: from the work that was ordered, and from what the car reports of it."""

from dataclasses import replace

from controller.model import series
from controller.model.ledger import Ledger, Work
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.stop import fitted_pack


def _reported_driver(setup: Setup, observation: Observation) -> int | None:
    driver = observation.driver
    return driver if driver is not None and 0 <= driver < len(setup.drivers) else None


def differs(setup: Setup, ledger: Ledger, observation: Observation) -> bool:
    reported = _reported_driver(setup, observation), observation.tyre_set, observation.pack
    held = ledger.driver, ledger.tyre_set, ledger.pack
    return any(one is not None and one != other for one, other in zip(reported, held, strict=True))


def relabelled(setup: Setup, ledger: Ledger, observation: Observation) -> Ledger:
    """With the driver, the set and the pack that the car reports, and no work counted for them."""
    driver, tyre_set, pack = _reported_driver(setup, observation), observation.tyre_set, observation.pack
    garage = tuple(
        replace(each, number=ledger.pack) if each.number == pack else each for each in ledger.garage
    )
    return replace(
        ledger,
        driver=ledger.driver if driver is None else driver,
        tyre_set=ledger.tyre_set if tyre_set is None else tyre_set,
        pack=ledger.pack if pack is None else pack,
        garage=garage,
    )


def work_done(setup: Setup, in_box: Ledger, believed: Ledger | None, observation: Observation) -> Work:
    """As the car reports it; else as it has been believed since the stop; else as it was ordered."""
    work = (in_box.arrival and in_box.arrival.work) or Work()
    if believed:
        work = Work(
            believed.driver, believed.tyre_changes > in_box.tyre_changes, believed.pack != in_box.pack
        )
    driver = _reported_driver(setup, observation)
    return Work(
        work.driver if driver is None else driver,
        work.tyres if observation.tyre_set is None else observation.tyre_set != in_box.tyre_set,
        work.swap if observation.pack is None else observation.pack != in_box.pack,
    )


def after_the_stop(
    setup: Setup, in_box: Ledger, believed: Ledger | None, observation: Observation, left_s: float
) -> Ledger:
    """A report may come late, so the last stop is counted again when one differs from the belief."""
    work = work_done(setup, in_box, believed, observation)
    fitted = fitted_pack(setup, in_box, left_s, observation.pack) if work.swap else None
    ledger = relabelled(setup, series.after_the_work(setup, in_box, work, left_s, fitted), observation)
    same_pack = believed is not None and believed.pack == ledger.pack
    return replace(
        ledger, stint_began_j=believed.stint_began_j if believed and same_pack else observation.energy_j
    )
