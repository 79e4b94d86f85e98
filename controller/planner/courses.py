"""Courses of action: the laps up to the green flag driven one by one, and then the planner's best race.

This is how a stop is valued under a caution, and how the last call for a stop is made under green.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.files.cautions import CLOSING_UP, Caution
from controller.files.rules import Charging, Finish
from controller.learning.flags import Outlook
from controller.learning.queue import USUAL_GAP
from controller.maps.reference import Profile
from controller.messages import Observation
from controller.planner.neutral import NeutralLaps
from controller.planner.orders import Footing
from controller.planner.pacing import Pacer
from controller.planner.plan import Plan, PlanStatus, RaceState, Rule, Stint
from controller.setup import Setup
from controller.track.grid import STAGES, LapKind
from controller.vehicle.parameters import CRAWL_MPS

_MOST_STOP_LAPS = 4  # of a long caution, that are tried for the stop; the choice is made again each lap
_STAYS_AHEAD, _STAYS_IN_BOX = 2, 6  # tried beyond the green plan's: for a stop to come, and for this one
_AHEAD_OF_QUEUE = 0.07  # of its lap, which is not known any better
# What a stop under a caution must gain. Behind a safety car its value is less sure, and it costs our place.
_STOP_RISK_S, _QUEUE_RISK_S = 1.0, 12.0
_WON_BACK = 0.5  # of a stop, by closing up to a queue that the feed does not show yet


@dataclass(frozen=True)
class Course:
    plan: Plan  # its laps count from the start of this lap, and its `finish_s` is a race time
    stop_lap: int | None  # if it stops before the green flag; this lap is 1, and the present stop is 0
    runs_dry: bool
    cost_s: float  # less is further, or sooner; only differences mean anything

    @property
    def harm(self) -> tuple[bool, int]:
        return self.runs_dry, len(self.plan.broken)


def rank(outcomes: Sequence[Course]) -> tuple[float, ...]:
    """Of one choice, from its equally likely outcomes; the least is the best."""
    worst = max(outcomes, key=lambda course: course.harm)
    overdue = worst.runs_dry or Rule.MAX_STINT_TIME in worst.plan.broken
    urgency = worst.plan.stints[0].laps if overdue else 0
    return (*worst.harm, urgency, sum(course.cost_s for course in outcomes) / len(outcomes))


@dataclass(frozen=True)
class _Car:
    time_s: float
    energy_j: float
    speed_mps: float
    footing: Footing
    node: int = 0
    from_box: bool = False
    to_queue_s: float = 0.0  # still to be gained by closing up, where the feed shows no queue
    laps: int = 0  # since the start of this lap
    distance: float = 0.0  # of those, the laps before the time limit
    stints: tuple[Stint, ...] = ()  # that have ended since
    stop_lap: int | None = None
    runs_dry: bool = False
    broken: frozenset[Rule] = frozenset()


@dataclass(frozen=True, eq=False)
class Courses:
    """From one observation. Without an outlook the track is green."""

    setup: Setup
    pacer: Pacer
    neutral: NeutralLaps
    seen: Observation
    footing: Footing
    pace: float  # once the track is green
    outlook: Outlook | None
    seeks_gain: bool  # otherwise a stop lasts as long as it would under green

    def on_track(self) -> Iterator[Course]:
        """A stop on each lap that starts before the green flag, and staying out."""
        seen = self.seen
        car = _Car(
            seen.time_s, seen.energy_j, seen.speed_mps, self.footing, seen.sector * STAGES, seen.from_box
        )
        if self.outlook and self.outlook.to_queue_s:
            car = replace(car, to_queue_s=self.outlook.to_queue_s)
        while True:
            if car.laps < _MOST_STOP_LAPS:
                yield self._stopping(self._lap(car, to_box=True))
            car = self._lap(car, to_box=False)
            if car.runs_dry or self._is_over(car) or not self._is_neutral(car.time_s):
                yield self._racing_on(car)
                return

    def in_box(self, stood_s: float) -> tuple[Course, float]:
        """The best course, and how long the stop would still last if the track were green."""
        car = _Car(self.seen.time_s, self.seen.energy_j, CRAWL_MPS, self.footing, stop_lap=0)
        return self._from_the_box(car, stood_s)

    def _stopping(self, car: _Car) -> Course:
        car, connect_s = replace(car, stop_lap=car.laps), self.setup.pack.connect_s
        if self._is_over(car):
            return self._racing_on(car)
        return self._from_the_box(replace(car, time_s=car.time_s + connect_s), connect_s)[0]

    def _from_the_box(self, car: _Car, stood_s: float) -> tuple[Course, float]:
        green = self._staying(car, stood_s, 0.0)
        green_s = green.plan.stints[0].charge_s
        if not (self.outlook and self.seeks_gain and self._is_neutral(car.time_s)):
            return green, green_s
        ends_in_green = not self._is_neutral(car.time_s + green_s)
        if ends_in_green and self.outlook.queue is None:
            return green, green_s
        # Time in the box costs less than the green plan thinks, so other stays may be better.
        until_green_s = self.outlook.ends_s - car.time_s
        courses = [green if ends_in_green else self._staying(car, stood_s, until_green_s)]
        if self.outlook.caution is not Caution.RED:
            least_s = max(self.setup.rules.min_stop_time - stood_s, 0.0)
            stays_s = {max(each_s, least_s) for each_s in self._stays_s(self.outlook, car, green_s)}
            courses += [self._leaving(car, stood_s, stay_s) for stay_s in sorted(stays_s)]
        return min(courses, key=lambda course: rank([course])), green_s

    def _stays_s(self, outlook: Outlook, car: _Car, green_s: float) -> list[float]:
        """Those that are worth trying, of the stays that end under the caution."""
        if self.setup.rules.charge is Charging.FULL:
            return [green_s]
        to_full_s = float(self.setup.pack.time_to_full_s(car.energy_j)) / self.footing.learned.charging
        longest_s = min(to_full_s, outlook.ends_s - car.time_s)
        if outlook.queue is None:
            steps = _STAYS_IN_BOX if car.stop_lap == 0 else _STAYS_AHEAD
            return [green_s / 2, *np.linspace(green_s, max(longest_s, green_s), steps + 1).tolist()]
        # A car that leaves just behind the queue's head loses a lap that one just ahead of it keeps.
        ahead_s = self._pit_exit_loss_s(outlook) + _AHEAD_OF_QUEUE * outlook.lap_s
        first_s = outlook.queue.next_head_s(car.time_s + ahead_s / 2) - ahead_s - car.time_s
        in_time_s = np.arange(first_s, longest_s, outlook.lap_s).clip(min=0.0).tolist()
        return [*in_time_s, min(green_s, longest_s), longest_s]

    def _staying(self, car: _Car, stood_s: float, least_s: float) -> Course:
        """Charges for `least_s`, and then for as long as the planner likes."""
        later = self._charged(car, least_s)
        state = replace(self._state(later, later.energy_j, 0.0), stood_s=stood_s + least_s)
        plan = self.pacer.solve(state, car.footing)
        stop = replace(plan.stints[0], charge_s=plan.stints[0].charge_s + least_s)
        return self._joined(later, replace(plan, stints=(stop, *plan.stints[1:])))

    def _leaving(self, car: _Car, stood_s: float, stay_s: float) -> Course:
        """Rejoins under the caution."""
        out = self._charged(car, stay_s)
        footing = replace(car.footing, stops_made=car.footing.stops_made + 1, stint_began_s=out.time_s)
        stint = Stint(car.laps, stay_s, out.energy_j, car.energy_j)
        to_queue_s = self._to_queue_s(car, stood_s + stay_s)
        out = replace(out, footing=footing, from_box=True, to_queue_s=to_queue_s, stints=(stint,))
        car = self._lap(out, to_box=False)
        while self._is_neutral(car.time_s) and not (car.runs_dry or self._is_over(car)):
            car = self._lap(car, to_box=False)
        return self._racing_on(car)

    def _charged(self, car: _Car, time_s: float) -> _Car:
        if not time_s:
            return car
        energy_j = self.setup.pack.after_charging_j(car.energy_j, self.footing.learned.charging * time_s)
        return replace(car, time_s=car.time_s + time_s, energy_j=energy_j)

    def _racing_on(self, car: _Car) -> Course:
        """The car is at the line."""
        if self._is_over(car):
            if car.footing.stops_made < self.setup.rules.min_stops:
                car = replace(car, broken=car.broken | {Rule.MIN_STOPS})
            nothing = (Stint(0, 0.0, end_j=car.energy_j),)
            return self._joined(
                car, Plan(PlanStatus.OPTIMAL, 0.0, 0.0, nothing, 0, 0.0, 0.0, 0.0, 0.0, 0, 0.0)
            )
        line_mps = float(self.setup.maps.reference.profile(LapKind.BASE, self.pace).speed_mps[0])
        energy_j = car.energy_j - self._changing_speed_j(car.speed_mps, line_mps)
        state = self._state(car, energy_j, self.setup.vehicle.kinetic_j(line_mps))
        return self._joined(car, self.pacer.solve(state, car.footing))

    def _state(self, car: _Car, energy_j: float, kinetic_j: float) -> RaceState:
        return car.footing.state(car.time_s, self.seen.lap - 1 + car.laps, energy_j, kinetic_j)

    def _joined(self, car: _Car, rest: Plan) -> Course:
        first, *later = rest.stints
        open_laps = car.laps - sum(stint.laps for stint in car.stints)
        broken = tuple(rule for rule in Rule if rule in car.broken or rule in rest.broken)
        solved = rest.status in (PlanStatus.OPTIMAL, PlanStatus.LIMIT)
        plan = replace(
            rest,
            status=PlanStatus.BREAKS_RULES if broken and solved else rest.status,
            laps=car.distance + rest.laps,
            stints=(*car.stints, replace(first, laps=open_laps + first.laps), *later),
            stops=len(car.stints) + rest.stops,
            finish_s=car.time_s + rest.finish_s,
            broken=broken,
        )
        runs_dry = car.runs_dry or rest.runs_dry
        queues = self.outlook and (self.outlook.queue or self.outlook.to_queue_s is not None)
        risk_s = (_QUEUE_RISK_S if queues else _STOP_RISK_S) if car.stop_lap else 0.0
        return Course(plan, car.stop_lap, runs_dry, self._cost_s(plan) + risk_s)

    def _cost_s(self, plan: Plan) -> float:
        """The distance when the flag falls, since whole laps are too coarse to average."""
        rules, lap = self.setup.rules, self.setup.maps.reference.profile(LapKind.BASE, self.pace)
        lap_s = lap.elapsed_s.item(-1)
        if rules.finish is Finish.TIME_LIMIT:
            return -lap_s * plan.laps
        after_flag_s = plan.finish_s - self.footing.end_s - self.footing.flag_delay_s
        takes_the_flag = self.seen.lap - 1 + plan.total_laps == rules.laps
        return (after_flag_s if takes_the_flag else max(after_flag_s, 0.0)) - lap_s * plan.total_laps

    def _lap(self, car: _Car, to_box: bool) -> _Car:
        """The car at the end of the lap that it is on."""
        setup, footing, pack = self.setup, car.footing, self.setup.pack
        time_s, energy_j, speed_mps = car.time_s, car.energy_j, car.speed_mps
        least_j, entry_s, entry = energy_j, time_s, setup.grid.pit_entry_node
        for lap, nodes, slower in self._parts(car, LapKind.of(car.from_box, to_box)):
            energy_j -= self._changing_speed_j(speed_mps, float(lap.speed_mps[nodes.start]))
            deepest_j = float(lap.used_j[nodes].max() - lap.used_j[nodes.start])
            least_j = min(least_j, energy_j - footing.learned.energy * deepest_j)
            if nodes.start <= entry < nodes.stop:
                entry_s = time_s + slower * lap.time_s(slice(nodes.start, entry + 1))
            energy_j = min(energy_j - footing.learned.energy * lap.energy_j(nodes), pack.max_j)
            time_s, speed_mps = time_s + slower * lap.time_s(nodes), float(lap.speed_mps[nodes.stop - 1])
        if self.outlook and self.outlook.caution is Caution.RED and not to_box and self._is_neutral(time_s):
            energy_j -= self._changing_speed_j(speed_mps, CRAWL_MPS)  # and it stands switched off
            time_s, speed_mps = self.outlook.ends_s, CRAWL_MPS

        to_come = 1 - float(setup.grid.places[car.node])
        late = min(max(time_s - setup.duration_s, 0.0) / (time_s - car.time_s), 1.0)
        cut_short = late > 0 and setup.rules.finish is Finish.TIME_LIMIT
        gained_s = (
            to_come * (self.outlook.lap_s - self._neutral_lap_s(self.outlook, car)) if self.outlook else 0.0
        )
        broken = set(car.broken)
        if to_box and not self._lane_is_open(car, entry_s):
            broken.add(Rule.PIT_LANE)
        stint_s = (setup.duration_s if cut_short else time_s) - footing.stint_began_s
        if stint_s + setup.rules.margin_s * (car.laps > 0) > (setup.rules.max_stint_time or np.inf):
            broken.add(Rule.MAX_STINT_TIME)
        # On this lap the guard can still slow the car; a later one must leave the whole reserve.
        bottom_j = pack.min_j + (pack.reserve_j + footing.reserve_j if car.laps else 0.0)
        return replace(
            car,
            time_s=time_s,
            energy_j=energy_j,
            speed_mps=speed_mps,
            node=0,
            from_box=False,
            to_queue_s=max(car.to_queue_s - gained_s, 0.0),
            laps=car.laps + 1,
            distance=car.distance + 1 - late * to_come,
            runs_dry=car.runs_dry or (least_j < bottom_j and not cut_short),
            broken=frozenset(broken),
        )

    def _parts(self, car: _Car, kind: LapKind) -> Iterator[tuple[Profile, slice, float]]:
        """The rest of a lap under the caution and under green, each with its factor on time."""
        green, node = self.setup.maps.reference.profile(kind, self.pace), car.node
        end = len(green.elapsed_s) - 1
        if self.outlook and self._is_neutral(car.time_s):
            slow = self.neutral.profile(kind, self._neutral_lap_s(self.outlook, car))
            green_at_s = slow.elapsed_s[node] + self.outlook.ends_s - car.time_s
            node = min(int(np.searchsorted(slow.elapsed_s, green_at_s)), end)
            yield slow, slice(car.node, node + 1), 1.0
        if node < end:
            yield green, slice(node, end + 1), self.footing.learned.pace

    def _neutral_lap_s(self, outlook: Outlook, car: _Car) -> float:
        """Behind a safety car, time that has been lost is won back by closing up to the queue."""
        if outlook.queue:
            line_s = car.time_s - outlook.lap_s * self.setup.grid.places.item(car.node)
            if car.from_box and car.node <= self.setup.grid.pit_exit_node:
                line_s += self._pit_exit_loss_s(outlook)
            return outlook.queue.lap_from_s(line_s)
        return max(outlook.lap_s - car.to_queue_s, outlook.lap_s / CLOSING_UP)

    def _to_queue_s(self, car: _Car, stood_s: float) -> float:
        """After a stop. It drops the car back, but a long one may end anywhere in the queue's lap."""
        if self.outlook is None or self.outlook.to_queue_s is None:
            return 0.0
        return min(car.to_queue_s + _WON_BACK * stood_s, USUAL_GAP * self.outlook.lap_s)

    def _pit_exit_loss_s(self, outlook: Outlook) -> float:
        out, base = (self.neutral.profile(kind, outlook.lap_s) for kind in (LapKind.OUT, LapKind.BASE))
        return out.elapsed_s.item(-1) - base.elapsed_s.item(-1)

    def _lane_is_open(self, car: _Car, entry_s: float) -> bool:
        opens_s = self.footing.opens_s
        last_call = car.laps == 0 and self.seen.sector >= self.pacer.last_call
        return self.setup.rules.pit_open(entry_s) and (
            opens_s is None or (entry_s > opens_s and not last_call)
        )

    def _changing_speed_j(self, from_mps: float, to_mps: float) -> float:
        vehicle = self.setup.vehicle
        gained_j = vehicle.kinetic_j(to_mps) - vehicle.kinetic_j(from_mps)
        if gained_j > 0:
            return gained_j / vehicle.efficiency
        return gained_j * vehicle.efficiency * min(vehicle.max_regen_w / vehicle.max_power_w, 1.0)

    def _is_neutral(self, time_s: float) -> bool:
        return self.outlook is not None and time_s < self.outlook.ends_s

    def _is_over(self, car: _Car) -> bool:
        rules, footing = self.setup.rules, self.footing
        flag_s = footing.end_s + footing.flag_delay_s * (rules.finish is Finish.FLAG)
        return car.time_s >= flag_s or self.seen.lap - 1 + car.laps >= (rules.laps or np.inf)
