"""Whole decisions against the time that the car has for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from codegen.benchmark.measure import Spread
from controller.model.decision import Decision, Interaction


@dataclass(frozen=True)
class Usage:
    """By the wall clock, as a deadline would be."""

    time_ms: Spread
    budget_ms: Spread
    share: Spread

    @classmethod
    def of(cls, decisions: Sequence[Decision]) -> "Usage | None":
        if not decisions:
            return None
        return cls(
            Spread.of([each.solve_ms for each in decisions]),
            Spread.of([each.budget_ms for each in decisions]),
            Spread.of([each.solve_ms / each.budget_ms for each in decisions]),
        )


@dataclass(frozen=True)
class Budget:
    on_track: Usage | None
    mini_sectors: tuple[Usage | None, ...]
    pit_exits: Usage | None  # these have no mini-sector: their budget is the charging that is left

    @classmethod
    def of(cls, decisions: Sequence[Decision], sectors: int) -> "Budget":
        on_track = [each for each in decisions if each.interaction is not Interaction.PIT_EXIT]
        in_box = [
            each for each in decisions if each.interaction is Interaction.PIT_EXIT and each.budget_ms > 0
        ]
        by_sector = ([each for each in on_track if each.sector == sector] for sector in range(sectors))
        return cls(Usage.of(on_track), tuple(map(Usage.of, by_sector)), Usage.of(in_box))
