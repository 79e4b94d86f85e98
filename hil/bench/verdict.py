"""The limits that a bench race must keep, and its JUnit report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from controller.runtime.box import has_series_rules
from hil.bench.bench import BenchOutcome, Trial
from hil.bench.faults import Fault
from hil.bench.monitor import Key


@dataclass(frozen=True)
class BenchLimits:
    recovery_s: float = 2.0  # real time
    latency_ms: float | None = None  # real time


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    found: str


def checks(trial: Trial, outcome: BenchOutcome, limits: BenchLimits) -> list[Check]:
    result, observed, pack = outcome.result, outcome.observed, trial.scenario.pack
    # The plant stops the car at its lower limit, so a car that is not running has met it.
    in_limits = result.finished and result.max_soc <= pack.max_j / pack.capacity_j + 1e-9
    made = [
        Check("the car takes the flag", result.finished, f"{result.trace[-1].laps:.2f} laps"),
        Check("the battery stays in limits", in_limits, f"{result.min_soc:.1%} to {result.max_soc:.1%}"),
        Check("no deadline is missed without warning", not observed.missed, _places(observed.missed)),
        Check("every command is for where the car is", not observed.misplaced, _places(observed.misplaced)),
        Check("the supervisor shuts down cleanly", outcome.exit_status == 0, f"status {outcome.exit_status}"),
    ]
    for peak in result.peaks:
        found = f"{peak.temperature_c:.1f} °C at most; the limit is {peak.limit_c:g} °C"
        made.append(Check(f"the {peak.part} does not overheat", not peak.overheated, found))
    if not trial.faults:
        made.append(
            Check("without faults the outputs stay valid", not observed.invalid, _places(observed.invalid))
        )
    if not trial.faults and has_series_rules(trial.scenario.setup):
        made.append(
            Check("no rule is broken", not result.breaches, "; ".join(result.breaches) or "no exception")
        )
    if Fault.KILL in trial.faults:
        worst_s = max(observed.recoveries_real_s[Fault.KILL], default=math.inf)
        name = f"outputs are valid within {limits.recovery_s:g} s of SIGKILL"
        made.append(Check(name, worst_s <= limits.recovery_s, f"{worst_s:.2f} s at worst"))
    if Fault.KILL_MONITOR in trial.faults:
        worst_s = max(observed.recoveries_real_s[Fault.KILL_MONITOR], default=math.inf)
        made.append(
            Check(
                "outputs are valid again after a cold start", worst_s < math.inf, f"{worst_s:.2f} s at worst"
            )
        )
    kills = sum(map(len, observed.recoveries_real_s.values()))
    intact = len(outcome.resumed) <= kills and all(outcome.resumed)
    found = f"{kills} kills, {len(outcome.resumed)} restarts, {sum(outcome.resumed)} resumed"
    made.append(Check("the supervisor restarts only if killed, and resumes the race", intact, found))
    if limits.latency_ms is not None:
        worst_ms = max(outcome.latencies_ms, default=math.inf)
        name = f"the solver answers within {limits.latency_ms:g} ms"
        made.append(Check(name, worst_ms <= limits.latency_ms, f"{worst_ms:.1f} ms at worst"))
    return made


def junit_xml(made: Sequence[Check]) -> str:
    failures = sum(not check.passed for check in made)
    suite = ElementTree.Element("testsuite", name="boxlap hil", tests=str(len(made)), failures=str(failures))
    for check in made:
        case = ElementTree.SubElement(suite, "testcase", classname="boxlap.hil", name=check.name)
        if not check.passed:
            ElementTree.SubElement(case, "failure", message=check.found)
        ElementTree.SubElement(case, "system-out").text = check.found
    ElementTree.indent(suite)
    return ElementTree.tostring(suite, encoding="unicode", xml_declaration=True) + "\n"


def _places(keys: Sequence[Key]) -> str:
    if not keys:
        return "no exception"
    return f"{len(keys)} mini-sectors, first lap {keys[0][0]}, mini-sector {keys[0][1] + 1}"
