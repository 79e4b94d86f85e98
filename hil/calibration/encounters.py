"""Finds where one car was due to catch another on the track, and whether it got past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from hil.calibration.laps import Race
from hil.calibration.pace import Passage, passages

# Further than this from the predicted time, a car has met a slow zone, a spin or a shower.
OFF_PACE = 0.12


@dataclass(frozen=True, slots=True)
class Encounter:
    """Two cars in one timing sector, on whatever laps they are."""

    attacker: str
    defender: str
    lap: int  # the attacker's
    start: float  # of the timing sector, as a place on the lap
    end: float
    gap_s: float  # at the start
    advantage_s: float  # the defender's predicted time for the timing sector less the attacker's
    passed: bool
    held_out: bool


def find_encounters(race: Race, places: Sequence[float | None], min_gap_s: float) -> list[Encounter]:
    """Each time that a clear road would have brought a car within the minimum gap of another, or past it.

    `places` says where each of the race's loops is. The timing sectors on both sides of a None are joined.
    """
    loops = [(loop, place) for loop, place in enumerate([0.0, *places]) if place is not None]
    return [
        Encounter(
            attacker=attacker.run.car,
            defender=defender.run.car,
            lap=attacker.run.lap.number,
            start=start,
            end=end,
            gap_s=attacker.entry_s - defender.entry_s,
            advantage_s=defender.predicted_s - attacker.predicted_s,
            passed=attacker.exit_s < defender.exit_s,
            held_out=max(attacker.run.lap.end_s, defender.run.lap.end_s) > race.held_out_after_s,
        )
        for (first, start), (last, end) in pairwise(loops)
        for attacker, defender in _closing(passages(race, first, last, min_gap_s), min_gap_s)
        if _at_racing_speed(attacker, defender, min_gap_s)
    ]


def _closing(in_order: Sequence[Passage], min_gap_s: float) -> Iterator[tuple[Passage, Passage]]:
    """Pairs of attacker and defender."""
    ahead: list[Passage] = []
    for attacker in in_order:
        ahead = [each for each in ahead if each.entry_s + each.predicted_s + min_gap_s > attacker.entry_s]
        for defender in ahead:
            lead_s = defender.entry_s + defender.predicted_s - (attacker.entry_s + attacker.predicted_s)
            if lead_s > -min_gap_s and defender.run.car != attacker.run.car:
                yield attacker, defender
        ahead.append(attacker)


def _at_racing_speed(attacker: Passage, defender: Passage, min_gap_s: float) -> bool:
    """The attacker may be as slow as the defender, or failed attacks would be left out and not passes."""
    held_up_s = max(attacker.predicted_s, defender.predicted_s) + min_gap_s
    return all(
        (1 - OFF_PACE) * passage.predicted_s <= passage.exit_s - passage.entry_s <= (1 + OFF_PACE) * slowest_s
        for passage, slowest_s in ((attacker, held_up_s), (defender, defender.predicted_s))
    )
