"""Each of the seven actions wins in a closed-loop race that is built for it."""

from dataclasses import replace

import numpy as np
import pytest

from controller.config.rules import Rules
from controller.core import Controller
from controller.estimation.belief import BeliefEstimator
from controller.model.decision import Action, Interaction, Source
from controller.model.driving import SectorSolver
from controller.model.library import SolverError
from controller.model.odds import Odds
from controller.model.track.grid import STAGES
from controller.strategy.strategist import Strategist
from controller.tactics.policy import always_overtake, paper
from hil.timing.model import Entry, Lap
from hil.world.simulate import driving_of, race_to_the_end
from hil.world.traffic import Cause
from hil.world.world import World
from tests.races import against, flat_out, race, rival, world_checkpoints

HARD_TO_PASS = Odds((-8.0,) * 9, 1.0)


def taken(result, action):
    """The decisions for an action, each checked to have had the least penalty."""
    decisions = [each for each in result.decisions if each.action is action]
    assert decisions, f"no {action} among {sorted({str(each.action) for each in result.decisions})}"
    for each in decisions:
        assert each.penalties_s[action] == min(each.penalties_s.values())
    return decisions


def passes(result, cause):
    return [each for each in result.passes if each.cause is cause]


def test_overtake_wins_against_a_much_slower_car(scenario):
    result = race(against(scenario, rival("7", [125.0] * 6), grid_position=2, duration_s=250.0))
    assert taken(result, Action.OVERTAKE)[0].lap == 1
    assert (len(passes(result, Cause.OVERTAKE)), result.position) == (1, 1)


def test_stay_behind_wins_where_passing_is_hopeless_and_saves_energy(scenario):
    stuck = against(scenario, rival("7", [112.0] * 12), grid_position=2, duration_s=1000.0, odds=HARD_TO_PASS)
    patient, impatient = race(stuck), race(stuck, always_overtake)
    decisions = taken(patient, Action.STAY_BEHIND)
    assert all(each.options[1].terms_s["energy"] < 0 for each in decisions)
    assert patient.energy_balance.road_j < 0.95 * impatient.energy_balance.road_j


def test_buffer_is_the_time_lost_so_far_and_does_not_double(scenario):
    stuck = against(scenario, rival("7", [112.0] * 4), grid_position=2, duration_s=300.0, odds=HARD_TO_PASS)
    terms = [each.options[1].terms_s for each in race(stuck).decisions[2:9]]
    assert np.diff([each["buffer"] for each in terms]) == pytest.approx(
        [each["held"] for each in terms[:-1]], abs=0.1
    )


def test_let_through_wins_against_a_much_faster_car(scenario):
    result = race(against(scenario, rival("7", [105.0, *[85.0] * 6]), duration_s=300.0))
    assert taken(result, Action.LET_THROUGH)[0].interaction is Interaction.DEFEND
    assert (len(passes(result, Cause.UNOPPOSED)), result.position) == (1, 2)


def duel(scenario, laps_up=0, **changes):
    """A rival closes in that is quicker than us in the first third of the lap, and slower in the second."""
    circuit = replace(scenario.setup.circuit, timing_loops=(0.3522, 0.6574, 1.0))
    usual_s = 99.0 * np.diff(circuit.time_share([0.0, *circuit.timing_loops]))
    laps_s = [usual_s * 1.1, usual_s * 0.95, *[usual_s + np.array([-2.0, 2.0, 0.0])] * 8]
    laps_s[:1] = [laps_s[0] / (laps_up + 1)] * (laps_up + 1)
    ends_s = np.cumsum(np.sum(laps_s, axis=1))
    laps = (Lap(n + 1, splits_s.sum(), ends_s[n], tuple(splits_s)) for n, splits_s in enumerate(laps_s))
    setup = {"duration_s": 850.0, "odds": HARD_TO_PASS, "circuit": circuit, **changes}
    return against(scenario, Entry("7", "", tuple(laps)), **setup)


def test_block_wins_against_a_car_that_would_then_hold_us_up_and_the_rival_keeps_its_delay(scenario):
    close = duel(scenario)
    world = World(close)
    block = taken(race_to_the_end(world, Controller(close.setup, paper)), Action.BLOCK)[0]
    assert world.field.times_s[0, block.lap, 0] > close.timing.entries[0].laps[block.lap - 1].end_s + 0.5


@pytest.mark.parametrize("blue_flags", [True, False])
def test_car_that_is_lapping_us_may_be_blocked_only_without_blue_flags(scenario, blue_flags):
    decisions = race(duel(scenario, laps_up=1, rules=Rules(blue_flags=blue_flags))).decisions
    reasons = {each.options[0].ruled_out for each in decisions}
    assert ("blue flags: the rival is lapping us" in reasons) == blue_flags
    assert any(each.action is Action.BLOCK for each in decisions) != blue_flags


def test_box_wins_when_stuck_in_traffic_near_the_stop(scenario):
    stuck = against(scenario, rival("7", [114.0] * 24), grid_position=2, duration_s=2400.0, odds=HARD_TO_PASS)
    result = race(stuck)
    box = taken(result, Action.BOX)[0]
    assert (box.sector, box.lap) == (8, result.stops[0].lap)
    assert not result.plans[box.lap - 1].stops_this_lap
    assert result.finished


@pytest.mark.parametrize("lap", [6, 7])
def test_box_costs_what_stopping_early_really_loses(scenario, lap, monkeypatch):
    alone = against(scenario, duration_s=2400.0)
    world, controller = World(alone), Controller(alone.setup, paper)
    while (world.lap, world.sector) != (lap, 8):
        world.drive(driving_of(controller.step(world.observe())))
    memory = controller.memory
    belief = BeliefEstimator(alone.setup).on_track(
        world.observe(), memory.history, memory.expected, controller.rivals
    )
    with monkeypatch.context() as patch:
        patch.setattr(controller.rivals, "any_near", lambda sector, time_s: True)
        call = Strategist(alone.setup, Source.SOLVER, False).on_track(belief, memory.target).last_call
    controller.memory = replace(memory, target=call.stop.target.lap)
    early, planned = race_to_the_end(world, controller), race(alone)
    assert early.stops[0].lap == lap < planned.stops[0].lap
    assert early.standing.laps == planned.standing.laps
    # Within the error of the final-stint map, which both plans rest on.
    tolerance_s = alone.setup.maps.errors.final_stint.worst_s
    assert call.stop.cost_s - call.stay_out.cost_s == pytest.approx(
        early.standing.time_s - planned.standing.time_s, abs=tolerance_s
    )


def test_box_is_never_offered_when_no_stop_can_pay(scenario):
    stuck = against(scenario, rival("7", [114.0] * 8), grid_position=2, duration_s=700.0, odds=HARD_TO_PASS)
    last_sector = [each for each in race(stuck).decisions if each.sector == 8]
    assert last_sector
    assert not any(Action.BOX in each.penalties_s for each in last_sector)


@pytest.fixture(scope="module")
def rejoining(scenario):
    """A race in which a slow car is a given time ahead of us, one mini-sector after our stop."""
    race_of = {"duration_s": 2400.0, "rules": Rules(charge="full")}
    clear = race(against(scenario, **race_of))
    share = float(scenario.setup.circuit.time_share(scenario.setup.circuit.sector_ends[0]))
    ours_s = clear.time_at_s(clear.stops[0].lap + share)

    def build(ahead_s, **changes):
        line_s = ours_s - ahead_s - 120.0 * share
        # It waits in the pits until two laps before, so that it cannot meet us sooner.
        slow = rival("7", [130.0, 120.0, 120.0, line_s - 610.0, *[120.0] * 16], stops=(3,))
        return clear, race(against(scenario, slow, **race_of, **changes))

    return build


def test_short_stop_wins_where_the_car_ahead_could_not_be_passed(rejoining):
    clear, result = rejoining(1.0, odds=HARD_TO_PASS)
    cut_s = taken(result, Action.SHORT_STOP)[0].options[0].facts["cut_s"]
    assert result.stops[0].charge_s == pytest.approx(clear.stops[0].charge_s - cut_s, abs=0.1)
    assert result.passes[-1].cause is Cause.PIT
    assert [each.action for each in result.decisions if each.lap == clear.stops[0].lap + 1] == [
        Action.SHORT_STOP
    ]


def test_out_lap_overtake_wins_where_passing_is_easy(rejoining):
    clear, result = rejoining(6.0, odds=Odds((3.0,) * 9, 2.0))
    out_lap = taken(result, Action.OUT_LAP_OVERTAKE)[0].lap
    assert result.stops[0].charge_s == pytest.approx(clear.stops[0].charge_s, abs=0.1)
    assert passes(result, Cause.OVERTAKE)[0].lap == out_lap


def test_time_lost_in_traffic_feeds_the_next_plan(scenario):
    stuck = against(scenario, rival("7", [118.0] * 8), grid_position=2, duration_s=800.0, odds=HARD_TO_PASS)
    plans = race(stuck).plans
    assert plans[1].laps < plans[0].laps - 1.1


def test_failed_solves_fall_back_to_the_tables_and_say_so(scenario, monkeypatch):
    def fail(*arguments):
        raise SolverError("failed")

    monkeypatch.setattr(SectorSolver, "solve", fail)
    result = race(scenario)
    assert result.finished
    assert {each.source for each in result.decisions} == {Source.FALLBACK}
    assert {Action.OVERTAKE, Action.STAY_BEHIND} <= {each.action for each in result.decisions}


def test_being_held_at_the_pit_entry_does_not_slow_the_pit_lane(scenario):
    """The entry is moved to the start of its mini-sector, where easing off cannot lose the time."""
    grid = scenario.setup.grid
    early = replace(grid, pit_entry_node=grid.pit_entry_node - grid.pit_entry_node % STAGES + 3)

    def last_sector(gap_s):
        world = World(against(scenario, rival("7", [400.0] * 10), grid_position=2, grid=early))
        while world.sector < 8:
            world.drive(flat_out(world, box=True)._replace(action=None))
        world.field.times_s[0] += world.time_s - gap_s - world_checkpoints(world)[1][0, 0, 8]
        before_s = world.result().held_s
        run = world.drive(flat_out(world, box=True)._replace(action=None))
        return run.time_s, world.result().held_s - before_s

    (clear_s, _), (behind_s, held_s) = last_sector(60.0), last_sector(0.01)
    assert held_s > 0.2
    assert behind_s - clear_s == pytest.approx(held_s, abs=1.0)
