"""A decision, with every option that was weighed.

To add an action:
- Name it in `Action`, here and in boxlap/public/decisions.py.
- Price it in controller/tactics. If later mini-sectors should plan on it, add the move to lookahead.c, and to
  the brute force that checks it.
- Give it its effect in hil/world/racing.py, and a mark in hil/report/sections/baseline.py.
- Name it in boxlap.dbc, whose `Action` signals have three bits, all in use.
- Build a race that it wins, in tests/hil/world/test_interactions.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from controller.arrays import Floats
from controller.units import J_PER_KWH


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


Terms = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Option:
    action: Action
    terms_s: Terms  # they add up to the penalty
    ruled_out: str = ""  # why it may not be chosen, whatever its penalty
    target_mps: Floats | None = None  # the driving, where it differs from the plan's
    # What the terms were worked from. Each is None where it does not apply.
    gain_s: float | None = None  # on the planned drive
    extra_j: float | None = None  # over the planned drive; for a short stop, the energy that is not charged
    success: float | None = None  # the probability that an attempt works
    cut_s: float | None = None  # from a stop
    stint_laps: float | None = None  # that share the missing energy
    sectors_following: int | None = None  # in which a car that is let through then holds us up

    @property
    def facts(self) -> dict[str, float]:
        """Those that apply, by their names in the output."""
        named = {
            "gain_s": self.gain_s,
            "cut_s": self.cut_s,
            "extra_kwh": None if self.extra_j is None else self.extra_j / J_PER_KWH,
            "odds": self.success,
            "laps": self.stint_laps,
            "mini_sectors_following": self.sectors_following,
        }
        return {name: value for name, value in named.items() if value is not None}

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
        return next(option for option in self.options if option.action is self.action)

    def record(self) -> dict[str, Any]:
        """As JSON output and the supervisor's log hold it."""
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
