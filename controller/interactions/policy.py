"""Policies: which of the open options to take."""

from collections.abc import Callable, Mapping

from controller.interactions.decision import Action

Policy = Callable[[Mapping[Action, float]], Action]  # from the penalties of the open options


def paper(penalties_s: Mapping[Action, float]) -> Action:
    """The least penalty."""
    return min(penalties_s, key=penalties_s.__getitem__)


def always_overtake(penalties_s: Mapping[Action, float]) -> Action:
    """The baseline. It tries every pass and never stops early, but defends as `paper` does."""
    for action in (Action.OVERTAKE, Action.OUT_LAP_OVERTAKE):
        if action in penalties_s:
            return action
    return paper({action: each_s for action, each_s in penalties_s.items() if action is not Action.BOX})


BASELINE = "always-overtake"
DEFAULT = "paper"
POLICIES: dict[str, Policy] = {BASELINE: always_overtake, DEFAULT: paper}
