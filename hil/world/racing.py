"""Our car under the green flag: the tow, the attempts to pass and to block, and the time lost to traffic.

Without a pass we are held at the minimum gap. A quicker car behind gets past unless it is blocked, and a car
that is kept behind us carries that delay. Rivals pass each other as they did on the day.
"""

import random
from operator import attrgetter

from controller.arrays import Floats
from controller.model.decision import Action
from controller.model.driving import Run
from controller.model.setup import Setup
from hil.world.field import Counts, Field
from hil.world.plant import Plant
from hil.world.result import Attempt, Block
from hil.world.scenario import Driving
from hil.world.stretch import Stretch
from hil.world.traffic import Contest, Outcome, in_file, resolve

_WAKE_FADES = 4  # beyond this many fade times a slipstream counts as gone


class Racing:
    """Without a seed each attempt takes its likeliest outcome; with one, outcomes are drawn."""

    def __init__(self, setup: Setup, plant: Plant, field: Field, seed: int | None) -> None:
        self._setup, self._plant, self._field, self._seed = setup, plant, field, seed
        self._cars = {entry.number: car for car, entry in enumerate(field.entries)}
        self.held_s = 0.0  # lost to traffic so far
        self.blocks: list[Block] = []
        self.attempts: list[Attempt] = []

    def drive(
        self,
        driving: Driving,
        stretch: Stretch,
        target_mps: Floats,
        run: Run,
        laps: Counts,
        not_before_s: float,
    ) -> tuple[Run, Outcome]:
        """`run` is ours with a clear road, and `laps` are those that each rival has started here."""
        rules, entry_s, contest = self._setup.racecraft, stretch.entry_s(run), self._contest(driving, stretch)
        ahead = self._field.ahead(stretch.start, stretch.end, laps, entry_s)
        if ahead and not contest and stretch.local.start == 0:
            nearest = max(ahead, key=attrgetter("entry_s"))
            gap_s = (
                entry_s - nearest.entry_s + max(stretch.exit_s(run) - nearest.exit_s, rules.min_gap_s)
            ) / 2
            if gap_s < _WAKE_FADES * self._plant.vehicle.wake_fade_s:
                run = self._plant.try_out(stretch.road, target_mps, gap_s)
        clear_s = stretch.exit_s(run)
        if not_before_s > clear_s:
            clear_s, contest = not_before_s, None

        off_line_s = rules.off_line_loss_s if contest else 0.0
        latest_s = max([clear_s + off_line_s, *[rival.exit_s for rival in ahead]]) + rules.min_gap_s
        behind = self._field.behind(stretch.start, stretch.end, laps, latest_s)
        if stretch.in_zone and clear_s > not_before_s:  # a car that waits for the flag pulls aside
            outcome = in_file(entry_s, clear_s, ahead, behind, rules.min_gap_s)
        else:
            outcome = resolve(clear_s, off_line_s, ahead, behind, contest, rules.min_gap_s)
        if contest and not contest.attack:
            blocked = (rival for rival in behind if rival.car == contest.car)
            self.blocks += (Block(stretch.lap, driving.rival, rival.lap + 1) for rival in blocked)
        self.held_s += outcome.exit_s - clear_s
        # An attempt spends its energy whatever comes of it. Otherwise the driver eases off, which saves some.
        return self.delayed(stretch, run, outcome.exit_s, eases=not contest), outcome

    def delayed(self, stretch: Stretch, run: Run, exit_s: float, eases: bool) -> Run:
        late_s, time_s = exit_s - stretch.exit_s(run), exit_s - stretch.entry_s(run)
        if late_s <= 0:
            return run
        if eases and stretch.local.start == 0 and late_s > 0.02:
            run = self._plant.eased(stretch.road, run, stretch.local, time_s, stretch.local)
        return self._plant.stretched(run, stretch.local, time_s)

    def _contest(self, driving: Driving, stretch: Stretch) -> Contest | None:
        if driving.action not in (Action.OVERTAKE, Action.BLOCK) or driving.rival not in self._cars:
            return None
        if stretch.in_zone:
            return None
        attack, sector = driving.action is Action.OVERTAKE, stretch.sector
        probability = self._setup.odds.overtake if attack else self._setup.odds.defend
        # The draw belongs to the lap and the mini-sector, so that all policies meet the same luck.
        luck = 0.5 if self._seed is None else random.Random(f"{self._seed}/{stretch.lap}/{sector}").random()

        def wins(lead_s: float) -> bool:
            odds = probability(sector, lead_s)
            if attack:
                place = stretch.sector_start_s, stretch.lap, sector
                self.attempts.append(Attempt(*place, driving.rival, lead_s, odds, odds > luck))
            return odds > luck

        return Contest(self._cars[driving.rival], attack, wins)
