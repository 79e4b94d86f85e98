"""What a policy is asked, and what was decided."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Interaction(StrEnum):
    ATTACK = "attack"
    DEFEND = "defend"
    PIT_EXIT = "pit_exit"


class Action(StrEnum):
    OVERTAKE = "overtake"
    STAY_BEHIND = "stay_behind"
    BOX = "box"
    BLOCK = "block"
    LET_THROUGH = "let_through"
    SHORT_STOP = "short_stop"
    OUT_LAP_OVERTAKE = "out_lap_overtake"


class Source(StrEnum):
    SOLVER = "solver"
    TABLES = "tables"  # made from the solver beforehand; only a Monte Carlo asks for them
    FALLBACK = "fallback"


@dataclass(frozen=True, eq=False)
class Option:
    action: Action
    terms_s: Mapping[str, float]  # they add up to the penalty
    facts: Mapping[str, float] = field(default_factory=dict)  # what the terms were worked from
    ruled_out: str = ""  # why it may not be chosen, whatever its penalty
    target_mps: NDArray[np.float64] | None = None  # the driving, where it differs from the plan's

    @property
    def penalty_s(self) -> float:
        return sum(self.terms_s.values())


@dataclass(frozen=True, eq=False)
class Choice:
    """What a policy is asked."""

    time_s: float
    lap: int
    sector: int  # from 0
    interaction: Interaction
    rival: str
    lead_s: float  # how far ahead of the rival we would end the mini-sector with a clear road
    options: tuple[Option, ...]

    @property
    def penalties_s(self) -> dict[Action, float]:
        """Of the options that were open."""
        return {option.action: option.penalty_s for option in self.options if not option.ruled_out}


@dataclass(frozen=True, eq=False)
class Decision(Choice):
    action: Action
    source: Source
    solve_ms: float  # with any plan made for the same mini-sector
    budget_ms: float

    @property
    def chosen(self) -> Option:
        return next(option for option in self.options if option.action == self.action)

    def record(self) -> dict[str, Any]:
        """As the command line's JSON holds it."""
        options = {
            option.action: {
                "penalty_s": option.penalty_s,
                "terms_s": dict(option.terms_s),
                **option.facts,
                "ruled_out": option.ruled_out or None,
            }
            for option in self.options
        }
        return {
            "time_s": self.time_s,
            "lap": self.lap,
            "mini_sector": self.sector + 1,
            "interaction": self.interaction,
            "rival": self.rival,
            "lead_s": self.lead_s,
            "action": self.action,
            "penalties_s": self.penalties_s,
            "options": options,
            "source": self.source,
            "solve_ms": self.solve_ms,
            "budget_ms": self.budget_ms,
        }


@dataclass(frozen=True)
class Policy:
    """`choose` returns one of the choice's open actions."""

    choose: Callable[[Choice], Action]
    looks_ahead: bool = False  # penalties are expected time over the coming lap, in place of the paper's
