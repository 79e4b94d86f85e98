from dataclasses import replace

import numpy as np
import pytest

from controller.config.cautions import CLOSING_UP, Caution, Cautions
from controller.estimation.cautions import CautionHistory
from controller.estimation.queue import find_queue
from controller.estimation.rivals import Rivals
from controller.model.decision import Source
from controller.model.messages import Observation
from controller.strategy.plan import Plan, PlanStatus, Rule, Stint
from controller.strategy.rollouts import Rollout, rank
from hil.world.periods import Period
from tests.loops import alone, keeping_to_green, lasting, watch
from tests.races import against, rival

YELLOW, SAFETY_CAR, RED = Caution.YELLOW, Caution.SAFETY_CAR, Caution.RED


def neutralised(race, caution, start_s, length_s, **cautions):
    """The controller expects the length that the caution has."""
    lengths = {"yellow_s": length_s, "safety_car_s": length_s, "red_s": length_s, "length_sd": 0}
    setup = replace(race.setup, cautions=Cautions(**(lengths | cautions)))
    return replace(race, setup=setup, periods=(Period(caution, start_s, start_s + length_s),))


@pytest.fixture(scope="module")
def one_stop(scenario):
    """Under green it stops after about 14 minutes."""
    return alone(scenario, 35, soc=0.55)


@pytest.mark.parametrize(("caution", "kmh"), [(YELLOW, 80), (SAFETY_CAR, 110), (RED, 80)])
@pytest.mark.parametrize("source", [Source.TABLES, Source.FALLBACK])
def test_under_a_caution_the_command_is_its_pace_and_no_pass(scenario, caution, kmh, source):
    race = neutralised(replace(lasting(scenario, 10), grid_position=20), caution, 130, 300)
    result, steps = watch(race, source=source)
    slow = [step.command for step in steps if step.observation.caution]
    assert result.finished
    assert len(slow) > 5
    assert not any(command.decision for command in slow)
    assert max(command.target_mps[-1] for command in slow[1:]) <= kmh / 3.6 + 1e-9


def test_the_commands_lap_time_and_energy_are_those_of_a_lap_under_yellow(scenario):
    _, steps = watch(neutralised(alone(scenario, 12), YELLOW, 50, 500))
    second, third = steps[9], steps[18]
    assert second.command.lap_time_s == pytest.approx(scenario.setup.circuit.length_m / (80 / 3.6), rel=0.005)
    assert second.command.lap_energy_j == pytest.approx(
        second.observation.energy_j - third.observation.energy_j, rel=0.03
    )


def test_the_race_is_planned_again_at_once_when_a_caution_starts_and_when_it_ends(one_stop):
    _, steps = watch(neutralised(one_stop, YELLOW, 130, 80, yellow_s=600))
    slow = [index for index, step in enumerate(steps) if step.observation.caution]
    before, first, last, after = (steps[index] for index in (slow[0] - 1, slow[0], slow[-1], slow[-1] + 1))
    assert first.observation.sector and after.observation.sector

    def laps(step):
        return step.observation.lap - 1 + step.memory.target.plan.laps

    assert laps(first) < laps(before) - 0.5
    assert laps(after) > laps(last) + 0.5


@pytest.mark.parametrize(
    ("caution", "start_s", "length_s"),
    [(YELLOW, 420, 600), (YELLOW, 20, 500), (SAFETY_CAR, 620, 400), (RED, 350, 400)],
)
def test_the_stop_is_on_the_best_lap_that_racing_each_choice_finds(one_stop, caution, start_s, length_s):
    race = neutralised(one_stop, caution, start_s, length_s)
    chosen, steps = watch(race)
    laps = sorted({step.observation.lap for step in steps if step.observation.caution})

    def stopping_after(lap):
        return lambda observation, command: (
            replace(command, box=observation.lap == lap) if observation.caution else command
        )

    forced = [watch(race, obey=stopping_after(lap))[0] for lap in (*laps, None)]
    best = max(each.laps for each in forced if each.finished)
    assert best - min(each.laps for each in forced) > 0.15
    assert chosen.laps > best - 0.03
    # And the plan made as the flag came out knew what it would bring.
    first = next(step for step in steps if step.observation.caution)
    assert first.observation.lap - 1 + first.memory.target.plan.laps == pytest.approx(chosen.laps, rel=0.01)


def test_a_stop_under_yellow_gains_what_the_closed_form_says(one_stop):
    """Standing costs the distance that would have been driven: under yellow less than under green."""
    race = neutralised(one_stop, YELLOW, 500, 600)
    (reacting, _), (green, steps) = (
        watch(race),
        watch(keeping_to_green(neutralised(one_stop, YELLOW, 20, 600))),
    )
    [stop], length_m = reacting.stops, race.setup.circuit.length_m
    assert 500 < stop.time_s < stop.left_s < 1100 + 30
    assert green.stops[0].time_s > 620
    per_s = 1 / steps[-1].command.lap_time_s - 80 / 3.6 / length_m
    assert reacting.laps - green.laps == pytest.approx(
        (green.stops[0].left_s - green.stops[0].time_s) * per_s, rel=0.25
    )


def test_keeping_to_the_green_plan_passes_up_the_cheap_stop(one_stop):
    race = neutralised(one_stop, YELLOW, 300, 500)
    (reacting, _), (keeping, _) = watch(race), watch(keeping_to_green(race))
    assert reacting.stops[0].time_s < 800 < keeping.stops[0].time_s
    assert reacting.laps > keeping.laps + 0.3


def test_a_closed_pit_lane_is_waited_out(one_stop):
    (opened, _), (closed, _) = (
        watch(neutralised(one_stop, YELLOW, 420, 600, pit_closed_s=closed_s)) for closed_s in (0, 500)
    )
    assert opened.stops[0].pit_entry_s < 920 < closed.stops[0].pit_entry_s
    assert not closed.breaches


def test_a_car_that_cannot_do_another_lap_stops_though_the_lane_is_closed(scenario):
    race = neutralised(alone(scenario, 30, soc=0.1), SAFETY_CAR, 5, 900, pit_closed_s=900)
    result, _ = watch(race)
    assert result.finished
    assert "race control had it closed" in result.breaches[0]


def test_under_a_red_flag_the_car_charges_for_as_long_as_it_must_stand(one_stop):
    result, _ = watch(neutralised(one_stop, RED, 250, 600))
    assert result.stops[0].left_s == pytest.approx(850)
    assert result.stops[0].soc_out == pytest.approx(0.95)


def test_a_race_that_ends_under_a_caution_needs_no_stop(scenario):
    race = alone(scenario, 20, soc=0.3)
    result, _ = watch(neutralised(race, YELLOW, 30, 1500))
    assert watch(race)[0].stops
    assert result.finished
    assert not result.stops


def test_closing_up_behind_the_safety_car_is_no_reason_to_stop(scenario):
    result, _ = watch(neutralised(alone(scenario, 12), SAFETY_CAR, 100, 700))
    assert not result.stops


def test_a_queue_is_found_among_stragglers_and_across_the_end_of_a_lap():
    in_queue = [(930.0 + 2 * car, 1070.0 + 2 * car) for car in range(20)]
    stragglers, retired = [(1010.0, 1130.0), (900.0, 1035.0)], [(100.0, 200.0)]
    queue = find_queue([*stragglers, *in_queue, *retired], since_s=800, now_s=1140, usual_s=140)
    assert (queue.next_head_s(1140), queue.length_s) == pytest.approx((1210, 38))
    assert queue.lap_from_s(1220) == 140  # in the queue
    assert queue.lap_from_s(1258) == pytest.approx(130)  # 10 s behind its tail
    assert queue.lap_from_s(1200) == pytest.approx(140 / CLOSING_UP)  # just ahead of its head


def test_cars_that_are_spread_round_the_lap_are_no_queue():
    assert find_queue([(900.0 + 7 * car, 1040.0 + 7 * car) for car in range(20)], 800, 1180, 140) is None


def test_a_stop_behind_the_safety_car_ends_before_the_queue_comes_round(scenario):
    rivals = (rival(str(car), [101.0 + 0.1 * car] * 30) for car in range(10))
    field = against(scenario, *rivals, grid_position=11, duration_s=2100.0)
    race = neutralised(replace(field, start_j=0.35 * field.pack.capacity_j), SAFETY_CAR, 330, 1100)
    result, _ = watch(race)
    stop = result.stops[0]
    head_s = next(each for each in result.classification[0].lines_s if each > stop.left_s)
    assert 330 < stop.time_s < stop.left_s < 1430
    assert head_s - stop.left_s < 25
    assert result.laps > watch(keeping_to_green(race))[0].laps


def test_the_length_and_the_pace_of_this_races_cautions_are_learned(setup):
    flags, starts_m = CautionHistory(), setup.circuit.length_m * np.array(setup.circuit.sector_starts)
    for lap in range(5):
        for sector, start_m in enumerate(starts_m):
            time_s = (lap * setup.circuit.length_m + start_m) / 30
            flags = flags.after(setup, Observation(time_s, lap + 1, sector, 30.0, 1e7, caution=YELLOW))

    def forecast(observation):
        return flags.after(setup, observation).forecast(setup, observation, Rivals.on(setup.circuit))

    overdue = forecast(Observation(time_s, 5, 8, 30.0, 1e7, caution=YELLOW))
    assert overdue.ends_s > time_s + 60
    flags = flags.after(setup, Observation(720.0, 6, 0, 30.0, 1e7))
    again = forecast(Observation(1000.0, 9, 0, 50.0, 1e7, caution=YELLOW))
    assert again.ends_s == pytest.approx(1000 + (180 + 720) / 2 * np.exp(-(0.5**2) / 2))  # its median
    assert again.lap_s == pytest.approx(setup.circuit.length_m / 30, rel=0.03)


def test_a_red_flag_just_before_the_line_is_planned_for_at_the_restart(scenario):
    green = alone(scenario, 20)
    line_s = watch(green)[0].standing.lines_s[2]
    result, steps = watch(neutralised(green, RED, line_s - 0.5, 400))
    restart = next(step for step in steps if step.observation.lap == 3)
    assert restart.observation.time_s == pytest.approx(line_s + 400, abs=1)
    assert 2 + restart.memory.target.plan.laps == pytest.approx(result.laps, abs=0.05)
    assert max(step.memory.history.parameters.late_s for step in steps) < 5


def test_a_rule_that_may_be_broken_is_better_than_one_that_will_be():
    def rollout(cost_s, *broken):
        plan = Plan(PlanStatus.OPTIMAL, 0, 0, (Stint(3, 0),), 0, 0, 0, 0, 0, 0, 0, broken)
        return Rollout(plan, False, cost_s)

    at_risk, certain = (rollout(0), rollout(0), rollout(0, Rule.MIN_STOPS)), [rollout(-99, Rule.PIT_LANE)] * 3
    assert rank(*at_risk) < rank(*certain)
