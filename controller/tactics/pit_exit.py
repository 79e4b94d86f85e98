"""Traffic at the pit exit: who we would rejoin behind, and what leaving before them costs."""

import math
from dataclasses import dataclass, replace

from controller.estimation.rivals import Rivals
from controller.model.decision import Action, Interaction, Option, Source, Weighed
from controller.model.maps.fits import LapMap
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind
from controller.tactics.encounters import Car, Schedule
from controller.tactics.lookahead import Lookahead
from controller.tactics.options import Encounter
from controller.tactics.tactician import Situation, Tactician
from controller.units import J_PER_KWH

_CUTS_S = (1.0, 2.0, 3.5, 5.0, 7.5, 10.0, 14.0)  # that a policy which looks ahead tries
_LEAVING_DOUBT_S = 0.5


@dataclass(frozen=True)
class Departure:
    """The car in its box, and as the plan has it leave."""

    seen: Observation
    leaving: Observation
    pace: float
    stint_laps: float
    most_cut_s: float


def exit_by_the_paper(
    setup: Setup, tactician: Tactician, rivals: Rivals, planned: Departure
) -> Weighed | None:
    seen, lap = planned.seen, setup.maps.reference.profile(LapKind.OUT, planned.pace)
    exit_s = planned.leaving.time_s + lap.elapsed_s.item(setup.grid.pit_exit_node)
    out_lap = out_lap_schedule(setup, seen.lap, planned.leaving.time_s, planned.pace)
    rejoin = exit_traffic(setup, rivals, seen.known_s, exit_s, out_lap)
    if rejoin is None or rejoin.cut_s > planned.most_cut_s:
        return None
    situation = Situation(
        rejoin.sector, planned.pace, lap.speed_mps[setup.grid.nodes(rejoin.sector)], math.inf
    )
    [overtake], source = tactician.overtake(situation, rejoin.encounter)
    options = [
        _leave_sooner(setup, planned, rejoin.cut_s),
        replace(overtake, action=Action.OUT_LAP_OVERTAKE, target_mps=None),
    ]
    return Weighed(Interaction.PIT_EXIT, rejoin.encounter.rival, rejoin.encounter.lead_s, options, source)


def exit_looking_ahead(
    setup: Setup, lookahead: Lookahead, rivals: Rivals, planned: Departure, source: Source
) -> Weighed | None:
    def traffic_s(cut_s: float) -> tuple[float, Car | None]:
        out_lap = out_lap_schedule(setup, planned.seen.lap, planned.leaving.time_s - cut_s, planned.pace)
        cost_s, car = lookahead.traffic_s(
            rivals, out_lap, planned.pace, planned.seen.known_s, _LEAVING_DOUBT_S
        )
        return max(cost_s, 0.0), car  # a tow is too unsure from here to give up charge for

    def sooner(cut_s: float) -> Option:
        short = _leave_sooner(setup, planned, cut_s)
        # The plan has weighed a second on the charger against a second on track, so a cut never gains.
        net_s = max(short.penalty_s - cut_s, 0.0)
        return replace(short, terms_s={"less_charge": net_s, "coming_lap": traffic_s(cut_s)[0]})

    planned_s, car = traffic_s(0.0)
    cuts = [sooner(cut_s) for cut_s in _CUTS_S if planned_s > 0 and cut_s <= planned.most_cut_s]
    if car is None or not cuts:
        return None
    options = [
        Option(Action.OUT_LAP_OVERTAKE, {"coming_lap": planned_s}),
        min(cuts, key=lambda option: (bool(option.ruled_out), option.penalty_s)),
    ]
    return Weighed(Interaction.PIT_EXIT, car.rival.name, car.leads_s[1], options, source)


def out_lap_schedule(setup: Setup, lap: int, leave_s: float, pace: float) -> Schedule:
    """From the end of the mini-sector with the pit exit, to the line."""
    sectors, first = setup.grid.sectors, -(-setup.grid.pit_exit_node // STAGES)
    times_s = leave_s + setup.maps.reference.profile(LapKind.OUT, pace).elapsed_s[first * STAGES :: STAGES]
    return Schedule((lap - 1) * sectors + first, sectors, tuple(times_s.tolist()))


def _leave_sooner(setup: Setup, planned: Departure, cut_s: float) -> Option:
    pack, seen, leaving = setup.pack, planned.seen, planned.leaving
    lost_j = leaving.energy_j - pack.after_charging_j(seen.energy_j, leaving.time_s - seen.time_s - cut_s)
    lap_j = setup.maps.reference.profile(LapKind.BASE, planned.pace).used_j.item(-1)
    laps = max(planned.stint_laps, 1)
    return short_stop(setup.maps.base_lap, pack.peak_power_w, laps, lap_j, max(lost_j, 0.0), cut_s)


@dataclass(frozen=True)
class Rejoin:
    cut_s: float  # how much sooner we must leave to stay in front
    sector: int  # in which we would catch the rival otherwise
    encounter: Encounter  # as it would stand there


def exit_traffic(
    setup: Setup, rivals: Rivals, now_s: float, exit_s: float, out_lap: Schedule
) -> Rejoin | None:
    """The nearest car ahead of us after the exit that we would catch on the out-lap.

    We reach the pit exit at `exit_s`. `out_lap` runs from the end of the exit's mini-sector to the line.
    """
    grid, first = setup.grid, out_lap.sector
    shares = setup.circuit.time_share(grid.places[[(first - 1) * STAGES, grid.pit_exit_node, first * STAGES]])
    exit_share = float((shares[1] - shares[0]) / (shares[2] - shares[0]))
    found = []
    for rival in rivals.racing(now_s):
        passage = rival.last_passage(first, out_lap.times_s[0], now_s)
        leads_s = out_lap.leads_s(rival, passage, now_s)
        caught = next((k for k in range(1, len(leads_s)) if leads_s[k] > 0), None)
        if caught is None:
            continue
        before_s, after_s = rival.time_s(passage - 1, now_s), rival.time_s(passage, now_s)
        behind_s = max(exit_s - (before_s + exit_share * (after_s - before_s)), -leads_s[0])
        encounter = Encounter(rival.name, -leads_s[caught - 1], leads_s[caught], ())
        found.append(Rejoin(behind_s + setup.racecraft.min_gap_s, first + caught - 1, encounter))
    return min(found, key=lambda rejoin: rejoin.cut_s, default=None)


def short_stop(
    lap_map: LapMap, power_w: float, laps: float, lap_j: float, lost_j: float, cut_s: float
) -> Option:
    """The next stint, with the missing energy spread over its laps."""
    leaner_s = (lap_j - lost_j / laps) / power_w
    slower_s = laps * (lap_map.lap_s(leaner_s) - lap_map.lap_s(lap_j / power_w))
    ruled_out = "too little energy would be left for the stint" if leaner_s < lap_map.charge_s[0] else ""
    facts = {"cut_s": cut_s, "extra_kwh": lost_j / J_PER_KWH, "laps": laps}
    return Option(Action.SHORT_STOP, {"slower_laps": slower_s}, facts, ruled_out)
