"""The lookahead policy in closed loop, and the tables that it rests on."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from controller.config.race import Racecraft
from controller.config.rules import Finish, Rules
from controller.core import Controller
from controller.errors import BoxlapError
from controller.estimation.rivals import Rivals
from controller.model.decision import Action, Source
from controller.model.driving import SectorSolver
from controller.model.library import SolverError
from controller.model.messages import Crossing, Observation
from controller.model.odds import Odds
from controller.model.track.grid import LapKind
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.lookahead import LookaheadPenalties
from controller.tactics.paper import PaperPenalties
from controller.tactics.pit_exit import out_lap_schedule
from controller.tactics.policy import POLICIES, Policy, lookahead, paper
from controller.tactics.programme import MOST_LEGS, Programme
from hil.world.gain import gain_s
from hil.world.simulate import driving_of, race_to_the_end
from hil.world.traffic import Cause
from hil.world.world import World
from tests.loops import lasting
from tests.races import HOPELESS, against, race, rival


def from_tables(scenario, policy, seed=None):
    return race_to_the_end(World(scenario, seed), Controller(scenario.setup, policy, Source.TABLES))


def out_lap_traffic_s(setup, rivals, now_s, leave_s, lap):
    belief = SimpleNamespace(rivals=rivals, observation=Observation(now_s, lap, 0, 50.0, 1e7))
    out_lap = out_lap_schedule(setup, lap, leave_s, 12.0)
    return LookaheadPenalties(setup, Source.TABLES).traffic_s(belief, out_lap, 12.0, sd_s=1.5)[0]


def test_it_waits_in_the_slipstream_for_the_passing_place(scenario):
    odds = Odds((*[-6.0] * 6, 2.0, -6.0, -6.0), 1.0)
    result = race(
        against(scenario, rival("7", [113.0] * 15), grid_position=2, duration_s=1500.0, odds=odds), lookahead
    )
    [made] = [each for each in result.passes if each.cause is Cause.OVERTAKE]
    attempts = [each for each in result.decisions if each.action is Action.OVERTAKE]
    assert [each.sector for each in attempts] == [made.sector] == [6]
    waiting = [each for each in result.decisions if each.time_s < attempts[0].time_s]
    assert len(waiting) >= 4
    assert all(each.chosen.terms_s["energy"] < 0 for each in waiting)


def test_it_keeps_in_the_tow_of_a_slightly_quicker_car(scenario):
    race_of = {"duration_s": 1400.0, "rules": Rules(finish=Finish.TIME_LIMIT)}
    alone = from_tables(against(scenario, **race_of), paper)
    quicker = against(scenario, rival("7", [1400.0 / alone.laps - 2] * 16), grid_position=2, **race_of)
    assert (
        gain_s(from_tables(quicker, lookahead), alone)
        > max(gain_s(from_tables(quicker, paper), alone), 0) + 5
    )


def test_rejoining_behind_a_slow_car_is_expected_to_cost_time(scenario):
    slow = against(scenario, rival("7", [125.0] * 8), duration_s=900.0, odds=Odds((-8.0,) * 9, 1.0))
    world, controller = World(slow), Controller(slow.setup, lookahead, Source.TABLES)
    while world.lap < 5:
        world.drive(driving_of(controller.step(world.observe())))
    controller.rivals.observe(world.observe().reports)

    def cost_s(leave_s):
        return out_lap_traffic_s(slow.setup, controller.rivals, world.time_s, leave_s, 6)

    assert cost_s(620.0) > 5  # it crosses the line at 625 s, and passes us in the pit lane
    assert cost_s(600.0) == 0


def test_tables_agree_with_the_solver_between_their_points(setup):
    draw, laps = np.random.default_rng(1), setup.maps.reference
    penalties = PaperPenalties(setup, Source.SOLVER)
    solver = DriveSolver(SectorSolver(setup.library, setup.vehicle), laps.price(0))
    errors_s = []
    for _ in range(60):
        pace, sector = draw.uniform(6, 17), int(draw.integers(9))
        planned_mps = laps.profile(LapKind.BASE, pace).speed_mps[setup.grid.nodes(sector)]
        price, share, gap_s, held_s = (
            laps.price(pace),
            draw.uniform(0.05, 1),
            draw.uniform(0.5, 2),
            draw.uniform(0, 1),
        )
        costs_s = []
        for road in penalties.roads(solver, sector, pace, planned_mps, np.inf):
            pushed, planned = road.curves[0].at_price(share * price), road.planned
            pushing_s = pushed.time_s - planned.time_s + share * price * (pushed.energy_j - planned.energy_j)
            costs_s.append((pushing_s, sum(road.following(0, gap_s, held_s)[:2])))
        errors_s.append(np.subtract(*costs_s))
    assert np.abs(errors_s).mean() < 0.025
    assert np.abs(errors_s).max() < 0.1


@pytest.mark.parametrize("name", POLICIES)
def test_race_from_the_tables_agrees_with_one_from_the_solver(scenario, name):
    cars = [rival("7", [108.0] * 7), rival("8", [113.0] * 7), rival("9", [103.0] * 7)]
    short = against(scenario, *cars, grid_position=4, duration_s=600.0)
    solved, tabulated = race(short, POLICIES[name]), from_tables(short, POLICIES[name])
    assert {each.source for each in solved.decisions} == {Source.SOLVER}
    assert {each.source for each in tabulated.decisions} == {Source.TABLES}
    assert [(p.lap, p.sector, p.rival) for p in solved.passes] == [
        (p.lap, p.sector, p.rival) for p in tabulated.passes
    ]
    assert abs(gain_s(solved, tabulated)) < 0.3


def test_actions_that_a_long_horizon_leaves_out_hardly_change_the_choice(scenario, monkeypatch):
    regrets_s, solve = [], Programme.prospects
    exhaustive = LookaheadPenalties(scenario.setup, Source.TABLES)._programme
    exhaustive._given.exhaustive_legs = MOST_LEGS

    def both(self, horizon):
        prospects, all_s = solve(self, horizon), np.ravel(solve(exhaustive, horizon).totals_s)
        regrets_s.append(all_s[np.argmin(prospects.totals_s)] - all_s.min())
        return prospects

    monkeypatch.setattr(Programme, "prospects", both)
    from_tables(lasting(scenario, 8), lookahead)
    assert len(regrets_s) > 20
    assert np.mean(regrets_s) < 0.01


def test_failed_programme_falls_back_to_the_papers_penalties_and_says_so(scenario, monkeypatch):
    def fail(*arguments):
        raise SolverError("limit")

    monkeypatch.setattr(Programme, "prospects", fail)
    result = race(against(scenario, rival("7", [115.0] * 4), grid_position=2, duration_s=200.0), lookahead)
    assert {each.source for each in result.decisions} == {Source.FALLBACK}
    assert result.position == 1


def test_policy_that_chooses_a_closed_action_gets_a_clear_error(scenario):
    behind = against(scenario, rival("7", [115.0] * 4), grid_position=2, duration_s=200.0)
    with pytest.raises(BoxlapError, match=r"chose 'block', and the open actions are overtake, stay_behind"):
        race(behind, Policy(lambda choice: "block"))


def test_it_never_pushes_on_energy_that_the_battery_lacks(scenario):
    pack = scenario.pack
    low = replace(
        against(scenario, rival("7", [112.0] * 5), grid_position=2, duration_s=300.0),
        start_j=pack.min_j + 1.6e7,
    )
    assert race(low, lookahead).finished


def first_horizon(scenario, monkeypatch, lap, sector):
    """As the programme is given it there."""
    world, controller, horizons = World(scenario), Controller(scenario.setup, lookahead, Source.TABLES), []
    while (world.lap, world.sector) != (lap, sector):
        world.drive(driving_of(controller.step(world.observe())))
    solve = Programme.prospects
    monkeypatch.setattr(
        Programme, "prospects", lambda self, given: horizons.append(given) or solve(self, given)
    )
    controller.step(world.observe())
    return horizons[0]


@pytest.mark.parametrize(("sector", "leg"), [(6, 2), (7, 1), (8, 1)])
def test_rival_that_is_due_to_stop_may_leave_before_the_next_lap(scenario, monkeypatch, sector, leg):
    monkeypatch.setattr(
        Rivals, "stop_probabilities", lambda self, laps: [0.6 * (lap == 1) for _, lap in laps]
    )
    stuck = against(scenario, rival("7", [110.0] * 9), grid_position=2, duration_s=800.0, odds=HOPELESS)
    assert np.flatnonzero(first_horizon(stuck, monkeypatch, 1, sector).leaves).tolist() == [leg]


def test_horizon_ends_with_a_race_that_stops_dead(scenario, monkeypatch):
    race_of = {"duration_s": 130.0, "odds": HOPELESS, "rules": Rules(finish=Finish.TIME_LIMIT)}
    stuck = against(scenario, rival("7", [110.0] * 3), grid_position=2, **race_of)
    assert len(first_horizon(stuck, monkeypatch, 2, 0).legs) == 3  # from 110.5 s, in about 6, 9 and 19 s


def test_pit_exit_in_the_last_mini_sector_leaves_no_out_lap_to_weigh(scenario):
    setup = replace(scenario.setup, grid=replace(scenario.setup.grid, pit_exit_node=420))
    controller = Controller(setup, lookahead, Source.TABLES)
    controller.rivals.observe([Crossing("7", 0.0, 0)])
    assert {out_lap_traffic_s(setup, controller.rivals, 1.0, float(s), 1) for s in range(-20, 0)} == {0}


@pytest.mark.parametrize("policy", [paper, lookahead])
def test_wake_that_fades_at_once_gives_sound_speeds(scenario, policy):
    changes = {"vehicle": replace(scenario.vehicle, wake_fade_s=0.05), "racecraft": Racecraft(min_gap_s=0.05)}
    stuck = against(
        scenario, rival("7", [110.0] * 3), grid_position=2, duration_s=200.0, odds=HOPELESS, **changes
    )
    targets_mps = [each.chosen.target_mps for each in from_tables(stuck, policy).decisions]
    assert 10 < np.min(targets_mps) < np.max(targets_mps) < scenario.vehicle.top_speed_mps
