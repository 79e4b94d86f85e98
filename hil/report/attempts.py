"""Each attempt to overtake, with the lead and the odds that it had."""

from dataclasses import dataclass

from controller.model.decision import Action
from hil.report.story import Story


@dataclass(frozen=True)
class Attempt:
    time_s: float
    lap: int
    sector: int  # from 0
    rival: str
    lead_s: float  # with the push that the attempt made
    odds: float
    won: bool | None  # a log cannot say


def attempts_of(story: Story) -> list[Attempt]:
    """As they truly were in a simulated race. A log has only what the controller expected."""
    if story.result:
        return [Attempt(*each) for each in story.result.attempts]
    attempts = []
    for each in story.ours.decisions if story.ours else ():
        option = each["options"][each["action"]]
        if each["action"] == Action.OVERTAKE and "odds" in option:
            place = each["time_s"], each["lap"], each["mini_sector"] - 1, each["rival"]
            attempts.append(Attempt(*place, each["lead_s"] + option.get("gain_s", 0.0), option["odds"], None))
    return attempts
