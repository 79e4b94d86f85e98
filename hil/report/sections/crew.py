"""The stops, and each driver's share of the race."""

from collections.abc import Iterator
from statistics import median

from controller.units import J_PER_KWH, format_clock
from hil.report.blocks import Block, Table
from hil.report.laps import driven_laps
from hil.report.stint_words import jobs, work_of
from hil.report.story import Drive, Story
from hil.report.words import lap_clock, percent
from hil.world.result import Result, Stop

_LEAST_ADDED = 0.002  # of the capacity


def blocks(story: Story, ours: Drive) -> Iterator[Block]:
    if ours.stops:
        yield _stops(story, ours)
    if ours.result and ours.result.drivers:
        yield _drivers(story, ours.result)


def _stops(story: Story, ours: Drive) -> Table:
    def seconds(time_s: float) -> str:
        return f"{time_s:.0f}" if time_s >= 0.5 else ""

    def added(stop: Stop) -> tuple[str, str]:
        share = stop.soc_out - stop.soc_in
        kwh = f"{share * story.setup.pack.capacity_j / J_PER_KWH:.1f}"
        return (percent(stop.soc_out), kwh) if abs(share) > _LEAST_ADDED else ("", "")

    rows = [
        (
            *(number, jobs(work_of(each)), each.driver or "", each.lap, format_clock(each.time_s)),
            *map(seconds, (each.standing_s, each.lost_s, each.penalty_s, each.charge_s)),
            *(percent(each.soc_in), *added(each)),
        )
        for number, each in enumerate(ours.stops, start=1)
    ]
    headers = (
        *("Stop", "Changed", "Drives on", "After lap", "At"),
        *(
            "Standing (s)",
            "Lost (s)",
            "Penalty served (s)",
            "Charging (s)",
            "Charge in",
            "Charge out",
            "Added (kWh)",
        ),
    )
    caption = "The time lost is the time standing and the pit lane, against green laps."
    if ours.result is None:
        caption = "Read from the log. Where the car did not obey its orders, a time may be 20 s out."
    return Table("Stops", headers, rows, text_columns=3, caption=caption).without_empty_columns()


def _drivers(story: Story, result: Result) -> Table:
    laps, rows = driven_laps(story), []
    for driver in story.setup.drivers:
        driven = [each for each in laps if each.driver == driver.name]
        green_s = [each.time_s for each in driven if each.target_s]
        rows.append(
            (
                *(driver.name, len(driven), format_clock(result.drivers.get(driver.name, 0.0))),
                *(format_clock(each) if each else "" for each in (driver.min_time, driver.max_time)),
                *(map(lap_clock, (median(green_s), min(green_s))) if green_s else ("", "")),
            )
        )
    headers = ("Driver", "Laps", "At the wheel", "Least allowed", "Most allowed", "Median lap", "Best lap")
    return Table("Drivers", headers, rows).without_empty_columns()
