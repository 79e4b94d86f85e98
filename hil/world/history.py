"""When a recorded race was stopped, neutralised or slow.

The race file's word comes first, then the timing file's flags, and last what the cars' pace shows.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.config.cautions import Caution
from controller.config.race import StatedPeriod, TrackState
from hil.timing.model import Entry, Timing
from hil.world.field_pace import FieldPace
from hil.world.periods import FLICKER_S, Origin, Period, SlowSpell, flagged_periods
from hil.world.stoppage import stoppage_at

# Slowdowns of the field. In the real races of tests/hil/world/test_history.py it is under 1.07 in the dry
# and 1.15 to 1.35 in the rain, and each flagged caution passes 1.7.
_SLOW = 1.1
_UNDER_CAUTION = 1.3
_ONLY_UNDER_CAUTION = 1.5
_SHORTEST_CAUTION_S = 15.0  # above the last of these
_WAVE_BY_S = 480.0  # how long a caution can go on above the first only, while lapped cars catch up
_SHORTEST_SPELL_LAPS = 1.5  # timing smears each change of pace over as much as a lap
_STANDING_SHARE = 0.75
_BUNCHED = 0.3  # the median gap at the line over the mean gap; 0.69 for cars that are spread at random


class _Span(NamedTuple):
    start_s: float
    end_s: float


@dataclass(frozen=True)
class History:
    periods: tuple[Period, ...] = ()
    slow_spells: tuple[SlowSpell, ...] = ()


def history_of(timing: Timing, stated: Sequence[StatedPeriod] = (), infer: bool = False) -> History:
    entries, flagged = timing.entries, flagged_periods(timing.entries)
    if not entries or not (stated or infer or flagged):
        return History()
    pace = FieldPace.of(entries, timing.finish_s)
    periods = [stated_period(each) for each in stated if each.caution]
    spells = [
        SlowSpell(each.start, each.end, max(pace.mean_slowdown(each.start, each.end), 1.0), Origin.STATED)
        for each in stated
        if each.kind is TrackState.SLOW
    ]
    taken = [_Span(each.start, each.end) for each in stated]

    def add(found: Iterable[Period]) -> None:
        for period in found:
            parts = _outside(_Span(period.start_s, period.end_s), taken, FLICKER_S if taken else 0.0)
            periods.extend(replace(period, start_s=part.start_s, end_s=part.end_s) for part in parts)
            taken.extend(parts)

    add([restart for red in periods if red.caution is Caution.RED for restart in _restart(entries, red)])
    reds = [each for each in flagged if each.caution is Caution.RED]
    for stoppage in _stoppages(entries, pace, reds, infer):
        red = stoppage[0]
        flagged = [each for each in flagged if not (each in reds and _near(each, red, pace.lap_s))]
        if not any(each.start < red.end_s and red.start_s < each.end for each in stated):
            add(stoppage)
    add(flagged)
    if infer:
        inferred = _inferred(entries, pace, taken)
        periods, spells = [*periods, *inferred.periods], [*spells, *inferred.slow_spells]
    return History(
        tuple(sorted(periods, key=lambda each: each.start_s)),
        tuple(sorted(spells, key=lambda each: each.start_s)),
    )


def stated_period(stated: StatedPeriod) -> Period:
    assert stated.caution is not None
    return Period(stated.caution, stated.start, stated.end, origin=Origin.STATED)


def is_shown(timing: Timing, stated: StatedPeriod) -> bool:
    """Whether the recorded cars do stop, or slow down, in a stated period."""
    if stated.caution is Caution.RED:
        return stoppage_at(timing.entries, (stated.start + stated.end) / 2) is not None
    pace = FieldPace.of(timing.entries, timing.finish_s)
    return stated.kind is TrackState.GREEN or pace.mean_slowdown(stated.start, stated.end) > _SLOW


def _stoppages(
    entries: Sequence[Entry], pace: FieldPace, flagged: Sequence[Period], infer: bool
) -> Iterator[list[Period]]:
    """Each red flag, and the laps around it. Flags are shown at the line only, so the laps time it better."""
    standing = pace.spans_s(pace.standing >= _STANDING_SHARE, pace.lap_s / 2)
    found: list[Period] = []
    for start_s, end_s in (*((each.start_s, each.end_s) for each in flagged), *standing):
        stoppage = stoppage_at(entries, (start_s + end_s) / 2)
        if stoppage is None:
            continue
        red = Period(Caution.RED, stoppage.start_s, stoppage.end_s, origin=Origin.FLAGGED)
        if not any(_near(each, red, pace.lap_s) for each in flagged):
            red = replace(red, origin=Origin.INFERRED)
        if (infer or red.origin is Origin.FLAGGED) and not any(_near(each, red, 0.0) for each in found):
            found.append(red)
            yield [red, *_run_in(pace, red), *_restart(entries, red)]


def _restart(entries: Sequence[Entry], red: Period) -> list[Period]:
    """Files mark these laps green, but nobody may pass on them."""
    stoppage = stoppage_at(entries, (red.start_s + red.end_s) / 2)
    if stoppage is None or stoppage.racing_s <= red.end_s:
        return []
    return [Period(Caution.SAFETY_CAR, red.end_s, stoppage.racing_s, origin=red.origin, around_red=True)]


def _run_in(pace: FieldPace, red: Period) -> list[Period]:
    """The field may have slowed for the flag up to a lap before the time that the crossings give it."""
    return [
        Period(Caution.SAFETY_CAR, start_s, red.start_s, origin=red.origin, around_red=True)
        for start_s, end_s in pace.spans_s(pace.slowdown > _SLOW)
        if red.start_s - _SHORTEST_SPELL_LAPS * pace.lap_s < start_s < red.start_s <= end_s
    ]


def _inferred(entries: Sequence[Entry], pace: FieldPace, taken: Sequence[_Span]) -> History:
    periods, spells = [], []
    shortest_s = _SHORTEST_SPELL_LAPS * pace.lap_s
    for slow in pace.spans_s(pace.slowdown > _SLOW, pace.lap_s / 2):
        for part in _outside(_Span(*slow), taken, _SHORTEST_CAUTION_S):
            if part != slow and part.end_s - part.start_s < shortest_s:
                continue  # the smear of a period that is known
            cautions = _cautions_within(pace, part, shortest_s)
            periods += [
                Period(_kind(entries, pace, each), *each, origin=Origin.INFERRED) for each in cautions
            ]
            spells += [
                SlowSpell(*each, pace.mean_slowdown(*each), Origin.INFERRED)
                for each in _outside(part, cautions, shortest_s)
                if np.mean(pace.median_slowdown[pace.within(*each)]) > _SLOW
            ]
    return History(tuple(periods), tuple(spells))


def _cautions_within(pace: FieldPace, slow: _Span, shortest_spell_s: float) -> list[_Span]:
    """Each takes in the slow running at either end of it, unless that is long enough to be a spell."""
    inside = (slow.start_s <= pace.times_s) & (pace.times_s < slow.end_s)
    slowdown = np.where(inside, np.minimum(pace.slowdown, pace.median_slowdown), 1.0)
    certain = [
        each
        for each in pace.spans_s(slowdown >= _ONLY_UNDER_CAUTION)
        if each[1] - each[0] >= _SHORTEST_CAUTION_S
    ]
    cautions: list[_Span] = []
    for start_s, end_s in pace.spans_s(slowdown > _UNDER_CAUTION, pace.lap_s):
        if not any(start_s <= certain_s < end_s for certain_s, _ in certain):
            continue
        if cautions and start_s - cautions[-1].end_s < _WAVE_BY_S:
            start_s = cautions.pop().start_s
        cautions.append(
            _Span(
                slow.start_s if start_s - slow.start_s < shortest_spell_s else start_s,
                slow.end_s if slow.end_s - end_s < shortest_spell_s else end_s,
            )
        )
    return cautions


def _kind(entries: Sequence[Entry], pace: FieldPace, caution: _Span) -> Caution:
    """A safety car brings the field nose to tail; a speed limit leaves the gaps as they were."""
    lap_s = pace.lap_s * pace.mean_slowdown(*caution)
    crossings_s = np.sort([lap.end_s for entry in entries for lap in entry.laps])
    for from_s in np.arange(caution.start_s, caution.end_s, lap_s / 2):
        first, last = crossings_s.searchsorted([from_s, from_s + lap_s])
        gaps_s = np.diff(crossings_s[first:last])
        if 2 * len(gaps_s) >= len(entries) and np.median(gaps_s) < _BUNCHED * lap_s / len(gaps_s):
            return Caution.SAFETY_CAR
    return Caution.YELLOW


def _near(one: Period, other: Period, gap_s: float) -> bool:
    return one.start_s < other.end_s + gap_s and other.start_s < one.end_s + gap_s


def _outside(span: _Span, taken: Iterable[_Span], shortest_s: float) -> list[_Span]:
    """The parts of a span that none of the others covers."""
    parts, from_s = [], span.start_s
    for start_s, end_s in sorted(taken):
        parts.append(_Span(from_s, min(start_s, span.end_s)))
        from_s = max(from_s, end_s)
    parts.append(_Span(from_s, span.end_s))
    return [part for part in parts if part.end_s - part.start_s > shortest_s]
