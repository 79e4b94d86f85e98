"""What a Monte Carlo races, and what it keeps of each run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from controller.model.decision import Source
from controller.tactics.policy import BASELINE, POLICIES, Policy
from hil.montecarlo.draw import ModelError, draw
from hil.world.gain import gain_s
from hil.world.result import Result
from hil.world.scenario import Scenario


@dataclass(frozen=True)
class Raced:
    """One policy in one run."""

    laps: float
    position: int
    finished: bool
    min_soc: float
    stops: int
    held_s: float
    breaches: int
    gains_s: dict[str, float]  # over each policy of the study
    left_to_win_s: float | None  # the gain of the same race without traffic
    max_battery_c: float | None = None  # None for a part that has no figures
    max_motor_c: float | None = None
    overheated: tuple[str, ...] = ()  # the parts that went more than 0.3 K over their limit
    finish_s: float | None = None  # with any penalty that was not served; None if the car did not finish
    class_position: int | None = None


@dataclass(frozen=True)
class StudyRun:
    """One run: every policy on the same draws."""

    seed: int | None
    model_error: ModelError
    cautions: int
    caution_s: float
    clear_laps: float | None  # without traffic
    policies: dict[str, Raced]


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    policies: Mapping[str, Policy]
    source: Source = Source.TABLES
    left_to_win: bool = True  # costs one more race in each run

    def run(self, seed: int | None, progress: Callable[[float], None] = lambda share: None) -> StudyRun:
        drawn, setup = draw(self.scenario, seed), self.scenario.setup
        results: dict[str, Result] = {}

        def report(share: float) -> None:
            progress((len(results) + share) / (len(self.policies) + self.left_to_win))

        for name, policy in self.policies.items():
            results[name] = drawn.race(policy, self.source, progress=report)

        alone = replace(drawn, scenario=replace(drawn.scenario, traffic=False))
        clear = alone.race(POLICIES[BASELINE], self.source, report) if self.left_to_win else None
        policies = {
            name: Raced(
                laps=result.laps,
                position=result.position,
                finished=result.finished,
                min_soc=float(result.min_soc),
                stops=len(result.stops),
                held_s=float(result.held_s),
                breaches=len(result.breaches),
                gains_s={other: float(gain_s(result, each)) for other, each in results.items()},
                left_to_win_s=float(gain_s(clear, result)) if clear else None,
                max_battery_c=result.max_battery_c,
                max_motor_c=result.max_motor_c,
                overheated=result.overheated,
                finish_s=result.finish_s,
                class_position=result.class_position,
            )
            for name, result in results.items()
        }
        periods = max((result.periods for result in results.values()), key=len)
        end_s = min(setup.duration_s, max(result.trace[-1].time_s for result in results.values()))
        caution_s = sum(max(min(each.end_s, end_s) - each.start_s, 0.0) for each in periods)
        clear_laps = clear.laps if clear else None
        return StudyRun(seed, drawn.model_error, len(periods), caution_s, clear_laps, policies)
