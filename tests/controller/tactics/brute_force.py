"""Every sequence of actions and outcomes of a small horizon, played out by the simulator's own rules."""

import math
import random
from dataclasses import dataclass
from functools import cache

import numpy as np

from controller.model.maps.curves import PLANNED, WAKE_GAP_S
from controller.tactics.lookahead import EXHAUSTIVE_LEGS
from controller.tactics.programme import Conduct, Horizon, Start, legs_of
from hil.world.field import Neighbour
from hil.world.traffic import Contest, resolve

TICK_S = 1 / 64  # every time is a whole number of these, so that a grid of this step is exact
CONDUCT = Conduct(
    log_odds_per_s=1.8,
    min_gap_s=0.5,
    off_line_s=0.25,
    crawling_s=5.0,
    reach_s=4.0,
    wake_fade_s=1.0,
    eased_share=0.6,
    step_s=TICK_S,
    exhaustive_legs=EXHAUSTIVE_LEGS,
)


@dataclass(frozen=True, eq=False)
class Case:
    log_odds: np.ndarray  # [leg]
    time_s: np.ndarray  # [leg, drive]
    energy_s: np.ndarray  # [leg, air, drive]
    rivals_s: np.ndarray  # [car, leg + 1]
    leaves: np.ndarray  # [car, leg]

    @classmethod
    def of(cls, log_odds, rivals_s, scales=None, tow_s=0.3, leaves=None):
        """Energy is a parabola about the planned drive, where a second of it is worth a second of time."""
        scales = np.array(scales or [1] * len(log_odds))[:, None]
        time_s = TICK_S * scales * np.array([-20, -16, -10, -4, 0, 8, 20, 56])
        clean_s = -time_s + time_s**2 / (2 * time_s[:, -1:]) + 2 * np.minimum(time_s, 0) ** 2
        rivals_s = np.array(rivals_s, float)
        leaves = np.zeros((len(rivals_s), len(log_odds))) if leaves is None else np.array(leaves, float)
        return cls(
            np.array(log_odds, float), time_s, np.stack([clean_s, clean_s - tow_s], 1), rivals_s, leaves
        )

    @classmethod
    def drawn(cls, seed):
        draw = random.Random(seed)
        legs, cars = draw.choice([(3, 1), (4, 1), (3, 2), (3, 2), (3, 3)])
        rivals_s = [
            np.cumsum(
                [
                    draw.choice([-1, -1, 1]) * draw.randint(20, 90),
                    *(draw.randint(-50, 70) for _ in range(legs)),
                ]
            )
            for _ in range(cars)
        ]
        return cls.of(
            [draw.uniform(-3, 0.5) for _ in range(legs)],
            TICK_S * np.array(rivals_s),
            [draw.randint(1, 3) for _ in range(legs)],
            draw.uniform(0, 0.5),
            [[draw.choice([0, 0, 0, 0, 0.4, 1]) * (leg > 0) for leg in range(legs)] for _ in range(cars)],
        )

    @property
    def horizon(self):
        """The first attempts are on the last car ahead, and on the first from behind."""
        cars, exits_s = range(len(self.rivals_s)), self.rivals_s[:, 1]
        ahead = [car for car in cars if self.rivals_s[car, 0] <= 0]
        return Horizon(
            legs_of(self.log_odds, np.stack([self.time_s] * 2, 1), self.energy_s),
            self.rivals_s,
            self.leaves,
            [Start(1.0, 0.0, sum(1 << car for car in ahead))],
            blockable=2 ** len(cars) - 1,
            attacked=max(ahead, key=exits_s.__getitem__, default=-1),
            blocked=min(set(cars) - set(ahead), key=exits_s.__getitem__, default=-1),
        )


def least_expected_s(case, free=False):
    """With `free`, any drive and any attempt is open in every mini-sector, and a held car keeps its delay."""
    legs, gap_s = len(case.log_odds), CONDUCT.min_gap_s

    @cache
    def value_s(leg, delay_s, cars, leaving=0):
        """Each car is (number, is ahead, delay)."""
        if leg == legs:
            return 0.0
        if leaving < len(cars):
            odds, without = case.leaves[cars[leaving][0], leg], cars[:leaving] + cars[leaving + 1 :]
            outcomes = ((1 - odds, cars, leaving + 1), (odds, without, leaving))
            return sum(share * value_s(leg, delay_s, *rest) for share, *rest in outcomes if share)
        ahead, behind = [], []
        for car, is_ahead, held_s in cars:
            entry_s, exit_s = case.rivals_s[car, leg : leg + 2] + held_s
            late_s = delay_s + gap_s - entry_s if not is_ahead and entry_s < delay_s else 0.0
            (ahead if is_ahead else behind).append(Neighbour(car, 0, entry_s + late_s, exit_s + late_s))

        def played_s(drive, contest):
            clear_s, energy_s = delay_s + case.time_s[leg, drive], case.energy_s[leg, 0]
            outcome = resolve(clear_s, CONDUCT.off_line_s if contest else 0.0, ahead, behind, contest, gap_s)
            if ahead and not contest:
                nearest = max(ahead, key=lambda each: each.entry_s)
                mean_s = (max(delay_s - nearest.entry_s, 0) + max(clear_s - nearest.exit_s, gap_s)) / 2
                wake = math.exp(WAKE_GAP_S - mean_s) * (mean_s < 4)
                energy_s = energy_s + wake * (case.energy_s[leg, 1] - energy_s)
            eased_s = (
                0
                if contest
                else np.interp(outcome.exit_s - delay_s, case.time_s[leg], energy_s) - energy_s[drive]
            )
            swapped = {each.car for each, _ in (*outcome.passed, *outcome.passed_by)}
            held_s = {each.car: until_s - each.exit_s for each, until_s in outcome.held if free}
            after = tuple(
                (car, was != (car in swapped), late_s + held_s.get(car, 0.0)) for car, was, late_s in cars
            )
            now_s = outcome.exit_s - delay_s + energy_s[drive] + CONDUCT.eased_share * eased_s
            return now_s + value_s(leg + 1, outcome.exit_s, after), outcome.exit_s > clear_s

        def attempt_s(drive, rival, attack):
            lead_s = rival.exit_s - delay_s - case.time_s[leg, drive]
            passes = 1 / (
                1 + math.exp(-case.log_odds[leg] - CONDUCT.log_odds_per_s * (lead_s if attack else -lead_s))
            )
            outcomes = ((passes, attack), (1 - passes, not attack))
            return sum(
                p * played_s(drive, Contest(rival.car, attack, lambda _, w=won: w))[0] for p, won in outcomes
            )

        drives, hard = range(case.time_s.shape[1]), range(PLANNED + 1)
        if free or leg == 0:
            targets = [(each, True) for each in ahead] + [(each, False) for each in behind]
            if not free:
                targets = [
                    each for each in targets if each[0].car in (case.horizon.attacked, case.horizon.blocked)
                ]
            attempts_s = [
                attempt_s(drive, *target) for target in targets for drive in (drives if free else hard)
            ]
            return min([played_s(drive, None)[0] for drive in drives] + attempts_s)

        if all(each.exit_s - delay_s <= -CONDUCT.reach_s for each in ahead) and all(
            each.exit_s - delay_s >= gap_s for each in behind
        ):
            return played_s(PLANNED, None)[0]
        costs_s = []
        for drive in drives:
            cost_s, held = played_s(drive, None)
            costs_s.append(cost_s)
            if drive >= PLANNED and not held:
                break
        for drive in hard:
            clear_s = delay_s + case.time_s[leg, drive]
            racing = [each for each in ahead if each.exit_s - clear_s <= CONDUCT.crawling_s]
            front = max(racing, key=lambda each: each.exit_s, default=None)
            back = min(behind, key=lambda each: each.exit_s, default=None)
            if front and front.exit_s > clear_s - gap_s:
                costs_s.append(attempt_s(drive, front, True))
            if back and back.exit_s < max(clear_s, front.exit_s if front else clear_s):
                costs_s.append(attempt_s(drive, back, False))
        return min(costs_s)

    return value_s(
        0, 0.0, tuple((car, bool(times_s[0] <= 0), 0.0) for car, times_s in enumerate(case.rivals_s))
    )
