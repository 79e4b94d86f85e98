"""From earlier races to mini-sectors and overtaking odds.

Its limits:
- Inside a timing sector, where passes happen is assumed and not measured.
- Lapping and fighting for a place share one curve.
- Errors in the predicted pace flatten the curve, most on long timing sectors and in changing weather.
- A pass that is undone before the next loop is not seen. In a pack, each pair of cars counts on its own.
- Laps in heavy rain look neutralised, and are left out. A local yellow that costs little time is not seen.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from controller.model.calibration import TrackStamp
from controller.model.odds import Odds, default_odds
from controller.model.track.circuit import Circuit
from hil.calibration.attempts import Attempts
from hil.calibration.encounters import Encounter, find_encounters
from hil.calibration.fit import fit_odds
from hil.calibration.laps import HELD_OUT_SHARE, Race, sort_laps
from hil.calibration.model import Calibration, HeldOut
from hil.calibration.sectors import locate_loops, loops_at_cuts, propose_sectors
from hil.timing.match import circuit_warnings
from hil.timing.model import Timing

FEWEST_OUTCOMES = 20  # of each kind: the usual ten for each of the two main unknowns, level and slope
CLEAR_LEAD_S = 0.5  # cars of one class seldom have more, so their races say little about it


def calibrate(circuit: Circuit, timings: Sequence[Timing], min_gap_s: float = 0.5) -> Calibration:
    """Fits the first three quarters of each race, and tests the result on the rest."""
    if not 0 < min_gap_s < math.inf:
        raise ValueError(f"the minimum gap must be above 0 s, not {min_gap_s}")
    notes: list[str] = []
    races = [sort_laps(timing) for timing in _distinct(timings, circuit, notes)]
    located = [(race, locate_loops(circuit, race.loop_shares)) for race in races]

    def encounters_on(track: Circuit) -> list[Encounter]:
        usable = ((race, loops_at_cuts(track, loops)) for race, loops in located)
        return [each for race, loops in usable for each in find_encounters(race, loops, min_gap_s)]

    found = [each for race, loops in located for each in find_encounters(race, loops, min_gap_s)]
    all_loops = [loop for _, loops in located for loop in loops]
    proposed = replace(circuit, sector_ends=propose_sectors(circuit, all_loops, _training(found), min_gap_s))
    encounters = encounters_on(proposed)
    fitted = _fit(proposed, _training(encounters), min_gap_s, notes)
    if fitted:
        circuit = proposed
        notes.extend(note for race, loops in located for note in _loop_notes(race, loops, circuit))
    else:
        encounters = encounters_on(circuit)
    odds = fitted or default_odds(circuit)
    held_out = _held_out(encounters, circuit, odds, min_gap_s)
    if fitted:
        notes.append(_verdict(held_out))
    sector_encounters, sector_passes = Attempts.of(encounters, circuit, min_gap_s).counts(odds, min_gap_s)
    return Calibration(
        track=TrackStamp.of(circuit),
        sources=tuple(race.source for race in races),
        min_gap_s=min_gap_s,
        sector_ends=circuit.sector_ends,
        odds=odds,
        fitted=fitted is not None,
        encounters=len(encounters),
        passes=_passes(encounters),
        sector_encounters=tuple(sector_encounters.round(1).tolist()),
        sector_passes=tuple(sector_passes.round(1).tolist()),
        held_out=held_out,
        notes=tuple(notes),
    )


def _distinct(timings: Sequence[Timing], circuit: Circuit, notes: list[str]) -> list[Timing]:
    kept: list[Timing] = []
    for timing in timings:
        if twin := next((each for each in kept if each.entries == timing.entries), None):
            notes.append(f"{timing.source} repeats {twin.source}, and is left out")
        else:
            kept.append(timing)
            notes.extend(circuit_warnings(timing, circuit))
    return kept


def _training(encounters: Sequence[Encounter]) -> list[Encounter]:
    return [each for each in encounters if not each.held_out]


def _passes(encounters: Sequence[Encounter]) -> int:
    return sum(each.passed for each in encounters)


def _fit(circuit: Circuit, training: Sequence[Encounter], min_gap_s: float, notes: list[str]) -> Odds | None:
    passes = _passes(training)
    failures = len(training) - passes
    attempts = Attempts.of(training, circuit, min_gap_s)
    if min(passes, failures) < FEWEST_OUTCOMES:
        cause = (
            f"too little data: a fit needs {FEWEST_OUTCOMES} passes and {FEWEST_OUTCOMES} failed attacks, "
            f"and the training laps have {passes} and {failures}"
        )
    elif odds := fit_odds(attempts, default_odds(circuit)):
        clear = int((attempts.inside & (attempts.lead_s >= CLEAR_LEAD_S)).any(axis=1).sum())
        if clear < FEWEST_OUTCOMES:
            notes.append(
                f"a lead of {CLEAR_LEAD_S:g} s or more occurs in {clear} of the training encounters, so the "
                "odds at such leads are extrapolated and may be too high"
            )
        return odds
    else:
        cause = "the fit did not converge"
    notes.append(f"{cause}; the track's own mini-sectors and default odds are kept")
    return None


def _held_out(
    encounters: Sequence[Encounter], circuit: Circuit, odds: Odds, min_gap_s: float
) -> HeldOut | None:
    training, held_out = _training(encounters), [each for each in encounters if each.held_out]
    if not training or not held_out:
        return None
    rate = (_passes(training) + 0.5) / (len(training) + 1)  # the Jeffreys prior keeps it off 0 and 1
    share = _passes(held_out) / len(held_out)
    attempts = Attempts.of(held_out, circuit, min_gap_s)
    return HeldOut(
        encounters=len(held_out),
        passes=_passes(held_out),
        log_loss=float(attempts.log_losses(odds).mean()),
        constant_log_loss=-share * math.log(rate) - (1 - share) * math.log(1 - rate),
        default_log_loss=float(attempts.log_losses(default_odds(circuit)).mean()),
    )


def _loop_notes(race: Race, loops: Sequence[float], circuit: Circuit) -> Iterator[str]:
    if not set(loops[:-1]) <= set(circuit.timing_loops):
        yield f"{race.source}: loops that the track does not state were located by their share of lap time"
    used = sum(place is not None for place in loops_at_cuts(circuit, loops))
    if used < len(loops):
        yield (
            f"{race.source}: no mini-sector ends at {len(loops) - used} of its {len(loops)} loops, "
            "so the timing sectors on both sides of those were joined"
        )
    if used < circuit.sectors:
        yield (
            f"{race.source}: its timing is coarser than the mini-sectors ({used} against {circuit.sectors} a "
            "lap), so the track's braking zones are the prior that shares out each timing sector's passes"
        )


def _verdict(held_out: HeldOut | None) -> str:
    laps = f"the held-out laps (the last {HELD_OUT_SHARE:.0%} of each race)"
    if held_out is None:
        return f"{laps} have no encounter, so the odds are untested"
    beat = "beat" if held_out.log_loss < held_out.constant_log_loss else "do not beat"
    verdict = f"on {laps} the fitted odds {beat} a constant rate"
    failures = held_out.encounters - held_out.passes
    if min(held_out.passes, failures) < FEWEST_OUTCOMES:
        return (
            f"{verdict}, but with {held_out.passes} passes and {failures} failed attacks that is a weak test"
        )
    return verdict
