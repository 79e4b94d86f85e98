"""Policies: how the options are priced, and which of them is taken."""

from collections.abc import Callable
from dataclasses import dataclass

from controller.errors import InputError
from controller.model.decision import Action, Choice


@dataclass(frozen=True)
class Policy:
    """`choose` returns one of the choice's open actions. To reach other processes it must be picklable."""

    choose: Callable[[Choice], Action]
    looks_ahead: bool = False  # penalties are expected time over the coming lap, in place of the paper's
    splits_evenly: bool = False  # a spreadsheet's plan stands in for the planner's


def least_penalty(choice: Choice) -> Action:
    penalties_s = choice.penalties_s
    return min(penalties_s, key=penalties_s.__getitem__)


def _any_pass(choice: Choice) -> Action:
    penalties_s = {
        action: each_s for action, each_s in choice.penalties_s.items() if action is not Action.BOX
    }
    passes = penalties_s.keys() & {Action.OVERTAKE, Action.OUT_LAP_OVERTAKE}
    return min(passes or penalties_s, key=penalties_s.__getitem__)


# The baseline tries every pass and never stops early, but defends as `paper` does.
always_overtake = Policy(_any_pass)
paper = Policy(least_penalty)
lookahead = Policy(least_penalty, looks_ahead=True)
even_split = Policy(least_penalty, looks_ahead=True, splits_evenly=True)

BASELINE = "always-overtake"
DEFAULT = "lookahead"
POLICIES = {BASELINE: always_overtake, "paper": paper, DEFAULT: lookahead, "even-split": even_split}


def policy_named(name: str, argument: str = "--policy") -> Policy:
    if name not in POLICIES:
        raise InputError(argument, f"{name!r} is not a policy; choose from {', '.join(POLICIES)}")
    return POLICIES[name]
