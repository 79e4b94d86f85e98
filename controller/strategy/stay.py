"""How long a car stays in its box. Each reading brings a new plan, so it leaves with what it needs."""

from dataclasses import replace

from controller.config.cautions import Caution
from controller.config.tuning import TUNING
from controller.estimation.belief import Belief
from controller.model import rules
from controller.model.lap import CarState, LapPrediction
from controller.model.ledger import NO_WORK
from controller.model.neutralised import neutralised_laps
from controller.model.setup import Setup
from controller.model.stop import apart_s, least_stay_s
from controller.model.vehicle.parameters import CRAWL_MPS
from controller.strategy.lap_planner import LapPlanner
from controller.strategy.rollouts import Rollouts
from controller.strategy.targets import Departure, Stay

_RED_ASK_S = 2.0  # how often a crew that may not work looks for the green flag


def stay_in_box(setup: Setup, planner: LapPlanner, belief: Belief, reacts: bool) -> Stay:
    observation, forecast, context, stood_s = (
        belief.observation,
        belief.forecast,
        belief.context,
        belief.stood_s,
    )
    work, now_s = (context.ledger.arrival and context.ledger.arrival.work) or NO_WORK, observation.time_s
    if not rules.may_work(setup.rules, observation.caution):
        return Stay(_RED_ASK_S, False, 0.0, work=work)
    # Under a red flag there is no leaving, whatever the plan.
    heeded = forecast if reacts or (forecast and forecast.caution is Caution.RED) else None
    predict = LapPrediction(setup, neutralised_laps(setup), setup.usual_pace, heeded)
    car = CarState(now_s, observation.energy_j, CRAWL_MPS, context)
    best, green_s = Rollouts(predict, planner, belief, reacts=True).in_box(car, stood_s)
    stay_s, power_w = best.plan.stints[0].charge_s, best.plan.stints[0].charge_w
    least_s = least_stay_s(setup, context.ledger, work, now_s, stood_s) - apart_s(setup, work, stood_s)
    to_full_s = 0.0 if observation.full else predict.time_to_full_s(car, stood_s)
    out_s = max((context.orders.charger_out_until_s or 0.0) - now_s, 0.0)
    if out_s and setup.rules.plugs_in:
        waits = stay_s > out_s
        return Stay(out_s if waits else max(stay_s, least_s), not waits, 0.0, work=work)
    if observation.full and observation.energy_j < setup.pack.max_j - setup.pack.reserve_j:
        stay_s = 0.0  # the plan would wait for energy that will not come
    elif heeded:  # it may end at any moment, so a full battery is no reason to wait
        stay_s = min(stay_s, max(to_full_s, green_s))
    stay_s, notice_s = max(stay_s, least_s), TUNING.pit_exit_notice_s

    charging_s, soon_s = min(stay_s, to_full_s), notice_s + 2 * TUNING.stop_sd_s
    if charging_s > soon_s:
        # Halfway is soon enough for a charger twice as fast, and for a caution that ends early.
        halfway_s = min(charging_s, max(green_s, least_s)) / 2
        return Stay(min(max(halfway_s, notice_s), charging_s - notice_s), False, power_w, work=work)
    if forecast or stay_s > soon_s or apart_s(setup, work, stood_s) or not setup.rules.plugs_in:
        return Stay(stay_s, True, power_w, work=work)
    leaving_j = (
        observation.energy_j if observation.full else predict.charge(car, stood_s, stay_s, power_w).energy_j
    )
    leaving = replace(observation, time_s=now_s + stay_s, energy_j=leaving_j, from_box=True)
    laps, most_cut_s = sum(stint.laps for stint in best.plan.stints[:2]), min(stay_s - least_s, to_full_s)
    if context.orders.charge_to_soc is not None:
        most_cut_s = 0.0
    return Stay(
        stay_s, True, power_w, Departure(leaving, planner.pace(best.plan), laps, most_cut_s, power_w), work
    )
