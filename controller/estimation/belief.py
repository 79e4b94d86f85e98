"""The first stage of a step: from an observation and what was expected, to what the controller believes."""

import math
from dataclasses import dataclass, field, replace

from controller.config.tuning import TUNING
from controller.estimation import crew
from controller.estimation.cautions import CautionHistory
from controller.estimation.charging import ChargeReadings
from controller.estimation.contact import Contact, Contest, correct
from controller.estimation.parameters import CommandedDrive, ParameterEstimator, Samples
from controller.estimation.rivals import Rivals
from controller.estimation.temperature import Heating, TemperatureEstimator, Temperatures
from controller.model import rules, series
from controller.model.caution import CautionForecast
from controller.model.energy import energy_budget
from controller.model.ledger import NO_WORK, Arrival, Ledger, Work
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.state import ParameterEstimate, PlanningContext, RaceEnd
from controller.model.stop import fitted_pack


@dataclass(frozen=True)
class Expectation:
    """What the last command should bring. The next observation is measured against it."""

    lap: int
    lap_began_s: float
    lap_ends_s: float
    race_laps: float  # at the time limit
    drive: CommandedDrive | None = None  # if it can show anything of the car
    contact: Contact | None = None  # if it was raced
    heating: Heating | None = None  # if the car has heat, until it is in its box
    charging_w: float | None = None  # there, the most that was asked for
    work: Work = NO_WORK  # that the crew was told to do at the next stop
    penalty_s: float = 0.0  # that was still to serve


@dataclass(frozen=True)
class History:
    """What is kept of the race so far, beside the rivals' times."""

    parameters: ParameterEstimate = field(default_factory=ParameterEstimate)
    samples: Samples = field(default_factory=Samples)
    charging: ChargeReadings = field(default_factory=ChargeReadings)
    cautions: CautionHistory = field(default_factory=CautionHistory)
    end: RaceEnd | None = None
    stops_made: int = 0
    stint_lap: int = 1  # the first of this stint
    stint_began_s: float = 0.0
    temperatures: Temperatures | None = None
    ledger: Ledger | None = None  # from the first observation on
    last_stop: Ledger | None = None  # as it stood in the box


@dataclass(frozen=True, eq=False)
class Belief:
    observation: Observation
    history: History
    context: PlanningContext
    rivals: Rivals  # that we may meet
    forecast: CautionForecast | None  # None under green
    new_lap: bool = False
    new_flag: bool = False  # a caution began or ended, or the pit lane closed or opened
    new_length: bool = False  # race control has shortened or lengthened the race
    new_orders: bool = False  # from the crew
    new_count: bool = False  # a penalty, or work that was not as ordered
    known_ahead: frozenset[str] = frozenset()  # the cars that our own progress shows to be just ahead
    last_contest: Contest | None = None  # in the mini-sector before
    stood_s: float = 0.0  # in the box


class BeliefEstimator:
    """The rivals are too many to copy in each step, so each observation's reports are added to them."""

    def __init__(self, setup: Setup, clear_road: bool = False) -> None:
        self._nobody = Rivals.on(setup.circuit) if clear_road else None
        self._temperatures = TemperatureEstimator(setup)
        self._setup, self._parameters, self._energy = setup, ParameterEstimator(setup), energy_budget(setup)

    def on_track(
        self, observation: Observation, history: History, expected: Expectation | None, rivals: Rivals
    ) -> Belief:
        new_lap = expected is None or observation.lap != expected.lap
        new_flag = history.cautions.differs(observation)
        cautions, forecast = self._race_control(observation, history, rivals)
        drive = expected.drive if expected else None
        samples, parameters = self._parameters.update(
            observation, drive, history.samples, history.parameters, rivals.slowdowns
        )
        if expected and (observation.lap, observation.sector) == (expected.lap + 1, 0):
            parameters = self._after_lap(observation, expected, cautions, parameters)
        history = replace(history, cautions=cautions, samples=samples, parameters=parameters)
        believed, history = history.ledger, self._counted(observation, history)
        history = self._with_heat(observation, history, expected)

        end = history.end
        new_length = end is not None and (end.limit_s, end.laps) != self._length(observation)
        if end is None or new_lap or new_flag or new_length or forecast:
            end = self._race_end(observation, expected, rivals)
            history = replace(history, end=end)
        context, rivals = self._context(observation, history, end), self._in_the_way(rivals)
        contact, ahead = expected.contact if expected else None, frozenset[str]()
        rivals.restore_shifts(contact.shifts_s if contact else {})
        if contact and contact.checkpoint == observation.checkpoint(self._setup.grid.sectors):
            ahead = correct(rivals, observation, contact, self._setup.racecraft.min_gap_s)
        new_count = believed is not history.ledger or (
            expected is not None and expected.penalty_s != context.penalty_s
        )
        return Belief(
            *(observation, history, context, rivals, forecast, new_lap, new_flag, new_length),
            new_count=new_count,
            known_ahead=ahead,
            last_contest=contact.contest if contact else None,
        )

    def in_box(
        self,
        observation: Observation,
        history: History,
        expected: Expectation | None,
        rivals: Rivals,
        charger_out_until_s: float | None = None,
    ) -> Belief:
        cautions, forecast = self._race_control(observation, history, rivals)
        was_idle = not rules.may_work(self._setup.rules, history.cautions.caution)
        before, history = history.temperatures, self._with_heat(observation, history, expected)
        share, battery = 1.0, self._setup.thermal.battery
        if battery and before and history.temperatures:
            share = battery.power_share(
                (before.temperature_c.battery + history.temperatures.temperature_c.battery) / 2
            )
        asked_w = expected.charging_w if expected else None
        asked_w, last = asked_w if self._setup.rules.plugs_in else 0.0, history.charging
        charging = last.after(self._setup.pack, observation, asked_w, share)
        was_off = asked_w == 0 or not rules.may_work(self._setup.rules, observation.caution)
        if was_off and last.lap == observation.lap:  # which says nothing of the charger's power
            charging = replace(charging, real_s=last.real_s, modelled_s=last.modelled_s)
        parameters = replace(history.parameters, charging=charging.factor)
        end = self._race_end(observation, expected, rivals)
        history = replace(history, cautions=cautions, charging=charging, parameters=parameters, end=end)
        history = replace(history, ledger=history.ledger or self._first_ledger(observation))
        context = self._context(observation, history, end)
        if (arrival := context.ledger.arrival) is None:
            context = series.arrived(context, self._arrival(observation, context, charging, expected))
        elif idle_until_s := math.inf if was_idle else self._waits_until_s(charger_out_until_s, end):
            more_s = max(min(observation.time_s, idle_until_s) - last.time_s, 0.0)
            arrival = replace(arrival, idle_s=arrival.idle_s + more_s)
            context = replace(context, ledger=replace(context.ledger, arrival=arrival))
        idle_s, history = arrival.idle_s if arrival else 0.0, replace(history, ledger=context.ledger)
        stood_s = self._setup.pack.connect_s + observation.time_s - charging.plugged_in_s - idle_s
        return Belief(observation, history, context, self._in_the_way(rivals), forecast, stood_s=stood_s)

    def _waits_until_s(self, charger_out_until_s: float | None, end: RaceEnd) -> float | None:
        """A wait for a charger that will work again must not use up the time that a stop may charge for."""
        is_back_in_time = (charger_out_until_s or math.inf) < end.limit_s
        return charger_out_until_s if self._setup.rules.max_charge_time and is_back_in_time else None

    def _arrival(
        self,
        observation: Observation,
        context: PlanningContext,
        charging: ChargeReadings,
        expected: Expectation | None,
    ) -> Arrival:
        time_s = max(
            charging.plugged_in_s - self._setup.pack.connect_s - context.penalty_s, context.stint_began_s
        )
        battery_c = context.temperature_c.battery if context.temperature_c else None
        work = expected.work if expected else series.work_of_a_stop(self._setup)
        energy_j = observation.energy_j if observation.arrived_j is None else observation.arrived_j
        return Arrival(time_s, energy_j, observation.lap - 1, battery_c, work)

    def _first_ledger(self, observation: Observation) -> Ledger:
        ledger = replace(series.first_ledger(self._setup), stint_began_j=observation.energy_j)
        return crew.relabelled(self._setup, ledger, observation)

    def _counted(self, observation: Observation, history: History) -> History:
        """Counts a stop that the car has left, and whatever it reports of the crew's work."""
        setup, ledger, now_s = (
            self._setup,
            history.ledger or self._first_ledger(observation),
            observation.time_s,
        )
        in_box = ledger if ledger.arrival else None
        if in_box or (observation.from_box and history.charging.lap == observation.lap != history.stint_lap):
            history = replace(
                history, stops_made=history.stops_made + 1, stint_lap=observation.lap, stint_began_s=now_s
            )
        if in_box:
            after, history = (
                crew.after_the_stop(setup, in_box, None, observation, now_s),
                replace(history, last_stop=in_box),
            )
        elif not crew.differs(setup, ledger, observation):
            return history if history.ledger else replace(history, ledger=ledger)
        elif history.last_stop:
            after = crew.after_the_stop(setup, history.last_stop, ledger, observation, history.stint_began_s)
        else:
            return replace(history, ledger=crew.relabelled(setup, ledger, observation))
        if history.temperatures and after.pack != ledger.pack:
            battery_c = fitted_pack(setup, history.last_stop or ledger, now_s, after.pack).battery_c
            history = replace(
                history, temperatures=history.temperatures.swapped(battery_c, observation.energy_j)
            )
        return replace(history, ledger=after)

    def _with_heat(self, observation: Observation, history: History, expected: Expectation | None) -> History:
        heating, estimate = expected.heating if expected else None, history.parameters
        found = self._temperatures.update(observation, history.temperatures, heating, estimate.consumption)
        if found is None:
            return history
        return replace(history, temperatures=found, parameters=replace(estimate, cooling=found.cooling))

    def _in_the_way(self, rivals: Rivals) -> Rivals:
        return rivals if self._nobody is None else self._nobody

    def _race_control(
        self, observation: Observation, history: History, rivals: Rivals
    ) -> tuple[CautionHistory, CautionForecast | None]:
        if observation.caution:
            rivals.neutralised(observation.known_s)
        rivals.observe(observation.reports)
        cautions = history.cautions.after(self._setup, observation)
        forecast = cautions.forecast(self._setup, observation, rivals)
        return cautions.having_queued() if forecast and forecast.queue else cautions, forecast

    def _after_lap(
        self,
        observation: Observation,
        expected: Expectation,
        cautions: CautionHistory,
        estimate: ParameterEstimate,
    ) -> ParameterEstimate:
        """Only a green lap's delay is a sign of more to come, and only if the car did not stop."""
        late_s = observation.time_s - expected.lap_ends_s
        green = not (observation.caution or observation.from_box) and cautions.since_s <= max(
            expected.lap_began_s, 0.0
        )
        running = late_s < (TUNING.most_error - 1) * self._setup.circuit.typical_lap_s
        faded_s = (1 - 1 / TUNING.remembered_laps) * estimate.late_s
        return replace(estimate, late_s=max(late_s, faded_s) if green and running else faded_s)

    def _length(self, observation: Observation) -> tuple[float, int | None]:
        """The time limit and the laps: race control's, or else the race file's."""
        setup = self._setup
        stated_laps = observation.race_laps if rules.takes_the_flag(setup.rules) else None
        return observation.race_end_s or setup.duration_s, stated_laps or setup.rules.laps

    def _race_end(self, observation: Observation, expected: Expectation | None, rivals: Rivals) -> RaceEnd:
        (limit_s, laps), now_s = self._length(observation), observation.known_s
        if laps:
            sectors = self._setup.grid.sectors
            finishes_s = (
                rival.time_s(laps * sectors, now_s)
                + series.compulsory_loss_s(self._setup, len(rival.stops), rival.checkpoint // sectors, now_s)
                for rival in rivals.racing(now_s)
            )
            leader_s = min(finishes_s, default=math.inf)
            if leader_s < limit_s:
                return RaceEnd(limit_s, laps, leader_s)
        our_laps = expected.race_laps if expected else math.inf
        return RaceEnd(limit_s, laps, limit_s, rivals.flag_delay_s(limit_s, our_laps, now_s))

    def _context(self, observation: Observation, history: History, end: RaceEnd) -> PlanningContext:
        # The first lap's error will be known before the battery is low, or else the safety check has it.
        reserve_j = self._energy.reserve_j(history.parameters) if observation.lap > 1 else 0.0
        opens_s = history.cautions.lane_opens_s(self._setup, observation.time_s)
        stint, heat = (history.stops_made, history.stint_began_s), history.temperatures
        ledger = history.ledger or Ledger()
        context = PlanningContext(
            *(end, history.parameters, reserve_j, *stint, opens_s),
            stint_lap=history.stint_lap,
            penalty_s=max(observation.penalty_s - ledger.served_s, 0.0),
        )
        context = series.counting(self._setup, context, ledger, observation.lap)
        if heat is None:
            return context
        return replace(context, temperature_c=heat.temperature_c, margin_k=self._temperatures.margin_k(heat))
