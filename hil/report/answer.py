"""The top of the page: laps, position, stops and the gain over always overtaking."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from controller.config.rules import Finish
from controller.tactics.policy import BASELINE
from controller.units import format_clock
from hil.montecarlo.compare import Comparison
from hil.report.story import Drive, Story
from hil.report.words import count, finish_clock, ordinal, overheating, percent, signed

_GAIN = "Gain over always overtaking"
_GAP = "Ahead of always overtaking"
_UNKNOWN = "\N{EN DASH}"
_MOST_STOPS_NAMED = 4
_MOST_BREACHES = 5


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    note: str


@dataclass(frozen=True)
class Answer:
    headline: str
    tiles: list[Tile]
    alerts: list[str]


def answer(story: Story) -> Answer:
    ours = story.ours
    if ours is None:
        headline = (
            "The logs never placed the car on the track with a known charge, so there is no race to tell."
        )
        return Answer(headline, [], list(story.alerts))
    if story.comparison and len(story.comparison.runs) > 1:
        return _over_many_races(story, story.comparison, ours.policy)
    tiles = [_laps(story, ours), _position(story), _stops(ours), _gain(story)]
    return Answer(_headline(story, ours), tiles, [*_alerts(story, ours), *story.alerts])


def _over_many_races(story: Story, compared: Comparison, policy: str) -> Answer:
    score, runs = compared.policies[policy], len(compared.runs)
    verdict, measure = f"covers {score.laps:.2f} laps on average", ("Laps", f"{score.laps:.2f}")
    if story.setup.rules.laps and score.finish_s:
        measure = "Finish time", finish_clock(score.finish_s)
        verdict = f"finishes in {measure[1]} on average"
    gain = Tile(_GAIN, _UNKNOWN, f"needs both {BASELINE} and another policy")
    if gap := score.over.get(BASELINE):
        low_s, high_s = gap.ci95_s
        gain = Tile(_GAIN, f"{signed(gap.mean_s)} s", f"95 % interval {signed(low_s)} to {signed(high_s)} s")
        verdict = "cannot be told from always overtaking"
        if low_s > 0 or high_s < 0:
            where = "at the flag" if story.setup.rules.laps else "at the time limit"
            verdict = f"is {_against_baseline(gap.mean_s)} {where}, on average"
    stops = fmean(each.policies[policy].stops for each in compared.runs)
    in_class = f"; {score.class_position:.1f} in class" if story.has_classes and score.class_position else ""
    position = Tile("Position", f"{score.position:.1f}", f"mean, of {len(story.cars)} cars{in_class}")
    tiles = [
        Tile(*measure, f"mean of {runs:,} races"),
        position if story.rivals else _position(story),
        Tile("Stops", f"{stops:.1f}", "mean"),
        gain,
    ]
    alerts = [
        f"With {name}, the car {fault} in {number:,} of {runs:,} races."
        for name, each in compared.policies.items()
        for fault, number in (
            ("did not finish", runs - each.finished),
            ("broke a rule", each.runs_with_breach),
            ("overheated", each.runs_overheated),
        )
        if number
    ]
    return Answer(f"Over {runs:,} races, the {policy} policy {verdict}.", tiles, alerts)


def _against_baseline(gain_s: float) -> str:
    if round(gain_s, 1) == 0:
        return "level with always overtaking"
    return f"{abs(gain_s):,.1f} s {'ahead of' if gain_s > 0 else 'behind'} always overtaking"


def _headline(story: Story, ours: Drive) -> str:
    result, stops = ours.result, count(len(ours.stops), "stop") if ours.stops else "no stop"
    if result is None:
        return (
            f"The logs follow the car from {format_clock(ours.time_s[0])} to "
            f"{format_clock(ours.time_s[-1])}, with {stops} and {count(len(ours.decisions), 'decision')}."
        )
    if not result.finished:
        return f"Did not finish: the car stopped after {ours.laps[-1]:.2f} laps and {stops}."
    place = f" {ordinal(result.position)} of {len(result.classification)}" if story.rivals else ""
    if story.has_classes:
        place += f" ({ordinal(result.class_position)} in class)"
    laps = count(round(result.standing.laps, 2), "lap")
    distance = f"{laps} in {finish_clock(result.standing.time_s)}" if result.by_laps else laps
    words = f"Finished{place} with {distance} and {stops}"
    if (gain_s := story.gain_s) is None or story.baseline is ours or not story.rivals:
        return f"{words}."
    gap = story.flag_gap
    if gap is None:
        both_finished = story.baseline and story.baseline.result and story.baseline.result.finished
        ending = f"{_against_baseline(gain_s)} at the time limit"
        return f"{words}, {ending}." if both_finished else f"{words}; always overtaking did not finish."
    if gap.laps:
        side = "ahead of" if gap.laps > 0 else "behind"
        return f"{words}, {count(abs(gap.laps), 'lap')} {side} always overtaking at the flag."
    return f"{words}, {_against_baseline(gap.time_s)} at the flag."


def _laps(story: Story, ours: Drive) -> Tile:
    result, rules = ours.result, story.setup.rules
    if result is None:
        return Tile("Laps", f"{ours.laps[-1]:.2f}", "where the logs end")
    if not result.finished:
        return Tile("Laps", f"{ours.laps[-1]:.2f}", f"stopped at {format_clock(ours.time_s[-1])}")
    if rules.finish is Finish.TIME_LIMIT:
        return Tile("Laps", f"{result.laps:.2f}", "at the time limit")
    laps, time_s = result.standing.laps, result.standing.time_s
    if result.by_laps:
        return Tile("Finish time", finish_clock(time_s), f"for {count(laps, 'lap')}")
    return Tile("Laps", f"{laps:g}", f"in {format_clock(time_s)}; {result.laps:.2f} at the limit")


def _position(story: Story) -> Tile:
    result, cars = story.result, count(len(story.cars), "car")
    if not story.rivals:
        return Tile("Position", _UNKNOWN, "no rivals" if result else "no rivals in the logs")
    if result:
        note = f"of {cars}" + ("" if result.finished else ", retired")
        if story.has_classes:
            note += (
                f"; {ordinal(result.class_position)} of {result.class_size} in {result.standing.car_class}"
            )
        return Tile("Position", ordinal(result.position), note)
    lap, position = max(story.positions.get(None, {}).items(), default=(0, 0))
    if not lap:
        return Tile("Position", _UNKNOWN, "our car completed no lap")
    return Tile("Position", ordinal(position), f"of {cars} heard, on lap {lap}")


def _stops(ours: Drive) -> Tile:
    laps = [str(each.lap) for each in ours.stops]
    if len(laps) > _MOST_STOPS_NAMED:
        note = f"{_span(sum(each.standing_s or each.charge_s for each in ours.stops))} standing"
    elif len(laps) > 1:
        note = f"after laps {', '.join(laps[:-1])} and {laps[-1]}"
    else:
        note = f"after lap {laps[0]}" if laps else "on one charge"
    if lost_s := sum(each.lost_s for each in ours.stops):
        note += f"; {_span(lost_s)} lost"
    return Tile("Stops", str(len(laps)), note)


def _span(time_s: float) -> str:
    return f"{time_s:.0f} s" if time_s < 1000 else format_clock(time_s)


def _gain(story: Story) -> Tile:
    baseline, gain_s = story.baseline, story.gain_s
    if baseline is None or baseline.result is None or gain_s is None:
        return Tile(_GAIN, _UNKNOWN, "a log cannot be raced again")
    if baseline is story.ours:
        return Tile(_GAIN, _UNKNOWN, f"{BASELINE} is this race's policy")
    theirs = f"came {ordinal(baseline.result.position)}" if baseline.result.finished else "did not finish"
    note, gap = f"which {theirs}" if story.rivals else "no rivals", story.flag_gap
    if gap is None:
        return Tile(_GAIN, f"{signed(gain_s)} s", note)
    if gap.laps:
        laps = signed(gap.laps, 0) + (" lap" if abs(gap.laps) == 1 else " laps")
        return Tile(_GAP, laps, f"{note}; {signed(gap.time_s)} s after lap {gap.lap}")
    return Tile(_GAP, f"{signed(gap.time_s)} s", f"at the flag; it {theirs}" if story.rivals else note)


def _alerts(story: Story, ours: Drive) -> Iterator[str]:
    yield from (f"{overheating(each)}." for each in ours.peaks if each.overheated)
    if ours.result is None:
        return
    if not ours.result.finished:
        yield f"The car stopped on lap {int(ours.laps[-1]) + 1}, at {percent(ours.soc[-1], 1)} charge."
    if ours.result.unserved_s:
        yield f"Time penalties of {ours.result.unserved_s:g} s were never served, and count in the result."
    breaches = ours.result.breaches
    yield from (f"Rule broken: {each}." for each in breaches[:_MOST_BREACHES])
    if len(breaches) > _MOST_BREACHES:
        yield f"And {len(breaches) - _MOST_BREACHES} more; result.json lists them."
