"""Each attempt to overtake, with the lead and the odds that it had."""

from dataclasses import dataclass

from controller.model.decision import Action
from hil.report.story import Story
from hil.world.traffic import Cause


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
    """As the controller reckoned them."""
    result, attempts = story.result, []
    won = {(p.lap, p.sector, p.rival) for p in result.passes if p.cause is Cause.OVERTAKE} if result else None
    for each in story.ours.decisions if story.ours else ():
        if each["action"] != Action.OVERTAKE:
            continue
        option, place = (
            each["options"][Action.OVERTAKE],
            (each["lap"], each["mini_sector"] - 1, each["rival"]),
        )
        lead_s = each["lead_s"] + option.get("gain_s", 0.0)
        if "odds" in option:
            worked = None if won is None else place in won
            attempts.append(Attempt(each["time_s"], *place, lead_s, option["odds"], worked))
    return attempts
