"""The audit of the rules on energy, the crew's work, drivers, tyres and slow zones."""

from collections.abc import Iterator

from controller.config.cautions import Caution
from controller.config.rules import Charging
from controller.units import J_PER_KWH, MPS_PER_KMH, format_clock
from hil.world.crew import spells
from hil.world.result import Job, JobKind, Result, Stop
from hil.world.scenario import Scenario

TOLERANCE_S = 1e-3
_TOLERANCE_KWH = 1e-4
_TOLERANCE_KMH = 1.0
_ZONE_NOTICE_S = 15.0  # a mini-sector that starts sooner after a slow zone came out was decided without it


def work_faults(scenario: Scenario, race: Result, stop: Stop) -> Iterator[str]:
    rules, tyres = scenario.setup.rules, scenario.setup.tyres
    added_kwh = (stop.soc_out - stop.soc_in) * scenario.pack.capacity_j / J_PER_KWH
    if added_kwh > _TOLERANCE_KWH and not (rules.charge is Charging.SWAP if stop.swap else rules.plugs_in):
        yield f'{"swapped the battery" if stop.swap else "charged"}, although charge is "{rules.charge}"'
    if rules.max_charge_kwh and added_kwh > rules.max_charge_kwh + _TOLERANCE_KWH:
        yield f"added {added_kwh:.3f} kWh; max_charge_kwh is {rules.max_charge_kwh:g}"
    charged_s = _lasted_s(stop, JobKind.CHARGE)
    if rules.max_charge_time and charged_s > rules.max_charge_time + TOLERANCE_S:
        yield f"charged for {charged_s:.1f} s; max_charge_time is {rules.max_charge_time:g} s"

    due = [
        (JobKind.SWAP, stop.swap, "swap_time", rules.swap_time or 0.0),
        (JobKind.DRIVER, stop.driver_change, "driver_change_time", rules.driver_change_time),
        (JobKind.TYRES, stop.tyres, "tyres.change_time", tyres.change_time if tyres else 0.0),
    ]
    for kind, done, key, due_s in due:
        if done and (lasted_s := _lasted_s(stop, kind)) < due_s - TOLERANCE_S:
            yield f"gave the {kind} {lasted_s:.1f} s; {key} is {due_s:g} s"

    apart = {
        JobKind.DRIVER: ("driver_change_while_charging", rules.driver_change_while_charging),
        JobKind.TYRES: ("tyres.change_while_charging", tyres is None or tyres.change_while_charging),
    }
    charges = [(job.start_s, job.end_s) for job in stop.jobs if job.kind not in apart]
    for kind, (key, allowed) in apart.items():
        if not allowed and any(_meets(job, charges) for job in stop.jobs if job.kind is kind):
            yield f"had its {kind} during the {JobKind.SWAP if stop.swap else JobKind.CHARGE}; {key} is false"
    reds = [(each.start_s, each.end_s) for each in race.periods if each.caution is Caution.RED]
    if not rules.work_under_red and (job := next((each for each in stop.jobs if _meets(each, reds)), None)):
        yield f"had its {job.kind} under a red flag; work_under_red is false"
    if any(job.start_s < stop.time_s + stop.penalty_s - TOLERANCE_S for job in stop.jobs):
        yield f"began work within its penalty of {stop.penalty_s:g} s"


def energy_faults(scenario: Scenario, race: Result) -> Iterator[str]:
    rules, capacity_kwh = scenario.setup.rules, scenario.pack.capacity_j / J_PER_KWH
    starts = [race.trace[0].soc, *(stop.soc_out for stop in race.stops)]
    ends = [*(stop.soc_in for stop in race.stops), race.trace[-1].soc]
    stints_kwh = [(start - end) * capacity_kwh for start, end in zip(starts, ends, strict=True)]
    for number, used_kwh in enumerate(stints_kwh, start=1):
        if rules.max_stint_kwh and used_kwh > rules.max_stint_kwh + _TOLERANCE_KWH:
            yield f"stint {number} used {used_kwh:.3f} kWh; max_stint_kwh is {rules.max_stint_kwh:g}"
    if rules.max_race_kwh and sum(stints_kwh) > rules.max_race_kwh + _TOLERANCE_KWH:
        yield f"the car used {sum(stints_kwh):.3f} kWh; max_race_kwh is {rules.max_race_kwh:g}"


def driver_faults(scenario: Scenario, race: Result, end_s: float) -> Iterator[str]:
    drivers, rules = scenario.setup.drivers, scenario.setup.rules
    driven = spells(drivers[0].name, race.stops, end_s) if drivers else []
    for driver in drivers:
        own = [spell for spell in driven if spell.driver == driver.name]
        total_s = sum(spell.driven_s for spell in own)
        drove = f"{driver.name} drove for {format_clock(total_s)}"
        if race.finished and total_s < driver.min_time - TOLERANCE_S:
            yield f"{drove}; min_time is {format_clock(driver.min_time)}"
        if driver.max_time and total_s > driver.max_time + TOLERANCE_S:
            yield f"{drove}; max_time is {format_clock(driver.max_time)}"
        for number, spell in enumerate(own):
            began = f"from {format_clock(spell.got_in_s)} {driver.name}"
            if driver.max_spell and spell.driven_s > driver.max_spell + TOLERANCE_S:
                most = format_clock(driver.max_spell)
                yield f"{began} drove for {format_clock(spell.driven_s)} at once; max_spell is {most}"
            rest_s = spell.got_in_s - own[number - 1].got_out_s
            if number and rest_s < driver.min_rest - TOLERANCE_S:
                least = format_clock(driver.min_rest)
                yield f"{began} drove after a rest of {format_clock(rest_s)}; min_rest is {least}"

    changes = [stop for stop in race.stops if stop.driver_change]
    windows = (
        ("driver_change_laps", rules.driver_change_laps, [float(stop.lap) for stop in changes]),
        ("driver_change_window", rules.driver_change_window, [stop.pit_entry_s for stop in changes]),
    )
    for key, window, made in windows:
        if race.finished and window and not any(window[0] <= each <= window[1] for each in made):
            yield f"no driver was changed within {key}"


def tyre_faults(scenario: Scenario, race: Result) -> Iterator[str]:
    tyres, used = scenario.setup.tyres, 1 + sum(stop.tyres for stop in race.stops)
    if tyres and tyres.sets and used > tyres.sets:
        yield f"the car used {used} sets of tyres; tyres.sets is {tyres.sets}"


def zone_faults(race: Result) -> Iterator[str]:
    caught = set()
    for run in race.zone_runs:
        top_kmh, limit_kmh = run.top_mps / MPS_PER_KMH, run.spell.zone.speed_mps / MPS_PER_KMH
        warned = run.time_s >= run.spell.start_s + _ZONE_NOTICE_S
        if warned and top_kmh > limit_kmh + _TOLERANCE_KMH and (run.lap, run.spell) not in caught:
            caught.add((run.lap, run.spell))
            yield f"on lap {run.lap} it did {top_kmh:.0f} km/h in a slow zone of {limit_kmh:.0f} km/h"


def _lasted_s(stop: Stop, kind: JobKind) -> float:
    return sum(job.end_s - job.start_s for job in stop.jobs if job.kind is kind)


def _meets(job: Job, spans: list[tuple[float, float]]) -> bool:
    return any(
        job.start_s < end_s - TOLERANCE_S and start_s + TOLERANCE_S < job.end_s for start_s, end_s in spans
    )
