"""Traffic at the pit exit: who we would rejoin behind, and what leaving before them costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.estimation.rivals import Rivals
from controller.model.decision import Action, Interaction, Option
from controller.model.maps.fits import LapMap
from controller.model.setup import Setup
from controller.model.stop import charged
from controller.model.track.grid import STAGES, LapKind
from controller.strategy.targets import Departure, StopLap
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.encounters import NearbyCar, Schedule
from controller.tactics.lookahead import LookaheadPenalties
from controller.tactics.options import Encounter
from controller.tactics.paper import PaperPenalties
from controller.tactics.situation import Priced

_CUTS_S = np.geomspace(1, TUNING.pit_exit_notice_s - 1, 7).round(1).tolist()  # that `lookahead` tries


def exit_by_the_paper(
    setup: Setup, paper: PaperPenalties, solver: DriveSolver | None, belief: Belief, planned: Departure
) -> Priced | None:
    leaving, lap = planned.leaving, setup.maps.reference.profile(LapKind.OUT, planned.pace)
    exit_s = leaving.time_s + lap.elapsed_s.item(setup.grid.pit_exit_node)
    out_lap = out_lap_schedule(setup, leaving.lap, leaving.time_s, planned.pace)
    rejoin = exit_traffic(setup, belief.rivals, belief.observation.known_s, exit_s, out_lap)
    if rejoin is None or rejoin.cut_s > planned.most_cut_s:
        return None
    roads = paper.roads(
        solver, rejoin.sector, planned.pace, lap.speed_mps[setup.grid.nodes(rejoin.sector)], math.inf
    )
    priced = paper.price_on(roads, Interaction.PIT_EXIT, rejoin.encounter)
    overtake = replace(priced.options[0], action=Action.OUT_LAP_OVERTAKE, target_mps=None)
    return replace(priced, options=(_leave_sooner(setup, belief, planned, rejoin.cut_s), overtake))


def exit_looking_ahead(
    setup: Setup, lookahead: LookaheadPenalties, belief: Belief, planned: Departure
) -> Priced | None:
    def traffic_s(cut_s: float) -> tuple[float, NearbyCar | None]:
        out_lap = out_lap_schedule(setup, planned.leaving.lap, planned.leaving.time_s - cut_s, planned.pace)
        return lookahead.traffic_s(belief, out_lap, planned.pace, TUNING.stop_sd_s)

    def sooner(cut_s: float) -> Option:
        short = _leave_sooner(setup, belief, planned, cut_s)
        # The plan has weighed a second on the charger against a second on track, so a cut never gains.
        net_s = max(short.penalty_s - cut_s, 0.0)
        return replace(short, terms_s={"less_charge": net_s, "coming_lap": traffic_s(cut_s)[0]})

    planned_s, car = traffic_s(0.0)
    cuts = [sooner(cut_s) for cut_s in _CUTS_S if planned_s > 0 and cut_s <= planned.most_cut_s]
    if car is None or not cuts:
        return None
    best_cut = min(cuts, key=lambda option: (bool(option.ruled_out), option.penalty_s))
    options = Option(Action.OUT_LAP_OVERTAKE, {"coming_lap": planned_s}), best_cut
    return Priced(Interaction.PIT_EXIT, car.rival.name, car.lead_s, options, lookahead.source)


def rejoin_cost_s(setup: Setup, lookahead: LookaheadPenalties, belief: Belief, stop: StopLap) -> float:
    """What traffic should cost on the out-lap of a stop that is still to come."""
    pace, ahead_s = stop.target.lap.pace, stop.leaves_s - belief.observation.known_s
    sd_s = TUNING.stop_sd_s + TUNING.rival_lap_sd * ahead_s  # our own laps scatter as a rival's do
    return lookahead.traffic_s(
        belief, out_lap_schedule(setup, stop.out_lap, stop.leaves_s, pace), pace, sd_s
    )[0]


def out_lap_schedule(setup: Setup, lap: int, leave_s: float, pace: float) -> Schedule:
    """From the end of the mini-sector with the pit exit, to the line."""
    sectors, first = setup.grid.sectors, -(-setup.grid.pit_exit_node // STAGES)
    times_s = leave_s + setup.maps.reference.profile(LapKind.OUT, pace).elapsed_s[first * STAGES :: STAGES]
    return Schedule((lap - 1) * sectors + first, sectors, tuple(times_s.tolist()))


def _leave_sooner(setup: Setup, belief: Belief, planned: Departure, cut_s: float) -> Option:
    pack, now, leaving = setup.pack, belief.observation, planned.leaving
    sooner_j, _ = charged(
        setup, belief.context, now.energy_j, leaving.time_s - now.time_s - cut_s, planned.power_w
    )
    lost_j = leaving.energy_j - sooner_j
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
    return Option(
        Action.SHORT_STOP, {"slower_laps": slower_s}, ruled_out, extra_j=lost_j, cut_s=cut_s, stint_laps=laps
    )
