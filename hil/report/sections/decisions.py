"""Each decision, with its options and why it won."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from controller.runtime.log.reader import Record
from controller.units import format_clock
from hil.report.blocks import Block, DecisionList, Omitted, Text
from hil.report.corners import sector_names
from hil.report.reasons import LEAST_SHOWN_S, facts_of, why
from hil.report.story import Story
from hil.report.words import count, fact, plain, signed, spoken, unbroken


def blocks(story: Story) -> Iterator[Block]:
    if story.ours is None or not story.ours.decisions:
        cause = "met no car to attack or to defend against" if story.ours else "was never asked"
        yield Omitted(f"No decision was called for: the controller {cause}.")
        return
    made, policy = story.ours.decisions, story.ours.policy
    tally = Counter(spoken(each["action"]) for each in made).most_common()
    yield Text(
        f"{count(len(made), 'decision')}: {', '.join(f'{name} {number:,}' for name, number in tally)}. "
        "Beside each option is the race time that it was expected to cost; below zero is a gain. "
        "The lead is how far ahead of the rival we would end the mini-sector with a clear road."
    )
    places = dict(enumerate(sector_names(story.setup.circuit), start=1))
    yield DecisionList([_entry(each, policy, places.get(each["mini_sector"], "")) for each in made])


def _entry(decision: Record, policy: str, place: str) -> dict[str, Any]:
    options = [
        {
            "action": spoken(action).capitalize(),
            "state": "chosen" if action == decision["action"] else "ruled out" if each["ruled_out"] else "",
            "cost": f"{plain(each['penalty_s'], 2)} s" if each["terms_s"] or not each["ruled_out"] else "",
            "terms": ", ".join(
                f"{spoken(name)}\N{NO-BREAK SPACE}{signed(term_s, 2)}"
                for name, term_s in each["terms_s"].items()
                if abs(term_s) >= LEAST_SHOWN_S
            ),
            "facts": ", ".join(unbroken(fact(name, value)) for name, value in facts_of(each).items()),
        }
        for action, each in decision["options"].items()
    ]
    return {
        "clock": format_clock(max(decision["time_s"], 0.0)),
        "lap": decision["lap"],
        "sector": decision["mini_sector"],
        "place": place and f" ({place})",
        "interaction": spoken(decision["interaction"]).capitalize(),
        "car": decision["rival"],
        "lead": signed(decision["lead_s"], 2),
        "action": spoken(decision["action"]).capitalize(),
        "why": unbroken(why(decision, policy)),
        "options": options,
    }
