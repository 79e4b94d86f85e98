"""Traffic at the pit exit: who we would rejoin behind, and what leaving before them costs."""

from dataclasses import dataclass

from controller.interactions.decision import Action, Option
from controller.interactions.encounters import Schedule
from controller.interactions.options import Encounter
from controller.interactions.rivals import Rivals
from controller.maps.fits import LapMap
from controller.setup import Setup
from controller.track.grid import STAGES
from controller.units import J_PER_KWH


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
        leads_s = out_lap.leads_s(rival, passage, now_s, len(out_lap.times_s))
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
