#include "finish.h"

#include "rules.h"

/* The most laps that a time and an energy allow: at the pace at which both run out together. */
static double laps_within(const bl_task *task, bl_stint_kind kind, double energy_ect, double time_s) {
    const bl_paces *base = &task->base;
    double best = -INFINITY, last_surplus = 0;
    bl_cost last = {0, 0};
    for (int pace = 0; pace < BL_LAP_PIECES; pace++) {
        bl_cost pit_lane = bl_stint_at_pace(task, kind, 0, pace);
        bl_cost left = {energy_ect - pit_lane.used_ect, time_s - pit_lane.driving_s};
        double lap_ect = base->used_ect[pace], lap_s = base->time_s[pace];
        double surplus = left.used_ect * lap_s - left.driving_s * lap_ect;
        best = most(best, least(left.used_ect / lap_ect, left.driving_s / lap_s));
        if (surplus * last_surplus < 0) {
            double back = surplus / (surplus - last_surplus);
            lap_ect += back * (base->used_ect[pace - 1] - lap_ect);
            lap_s += back * (base->time_s[pace - 1] - lap_s);
            best = most(best, least((left.used_ect + back * (last.used_ect - left.used_ect)) / lap_ect,
                                    (left.driving_s + back * (last.driving_s - left.driving_s)) / lap_s));
        }
        last = left;
        last_surplus = surplus;
    }
    return best;
}

/* A car in its box leaves it however late, and a compulsory stop is made while there is a lap for it. */
int bl_last_chance(const bl_task *task, const bl_run_up *before) {
    if (before->stops != 1 || before->box_s > task->flag_s) return 0;
    return task->request->in_box || (task->request->rules.take_flag && before->laps == 1 && task->limits.stops == 1);
}

int bl_takes_the_flag(const bl_task *task, const bl_run_up *before, const bl_outcome *outcome) {
    int one_lap = outcome->final_laps == 1;
    /* The flag's delay is a forecast, so a compulsory stop does not count on it while there is a margin. */
    int wary = one_lap && task->limits.stops > 0 && task->limits.margin_s > 0;
    double latest_s = wary ? least(task->flag_s, task->request->time_left_s) : task->flag_s;
    return outcome->finish_s - bl_last_lap_s(task, outcome) <= latest_s + ROUNDING ||
           (one_lap && bl_last_chance(task, before));
}

void bl_set_crew_s(const bl_task *task, const bl_terms *terms, bl_outcome *outcome) {
    double lap_s = bl_lap_s(task, outcome->lap_ect);
    outcome->crew_s = bl_crew_lap_s(terms, lap_s, outcome->final_laps) - lap_s;
}

double bl_shortest_final_s(const bl_task *task, const bl_run_up *before, const bl_terms *terms, double laps) {
    int waits = before->laps + laps < task->laps_left && before->leave_s + terms->driving_s.low <= task->flag_s;
    return waits ? 0 : terms->driving_s.low;
}

/* What the tyres cost depends on the laps, but only a little. */
static double crew_laps_within(const bl_task *task, bl_stint_kind kind, const bl_terms *terms, double energy_ect,
                               double time_s) {
    double laps = laps_within(task, kind, energy_ect, time_s / (1 + terms->lost_share));
    for (int round = 0; round < 3 && laps > 0 && bl_tyres_s(terms, laps) > 0; round++)
        laps = laps_within(task, kind, energy_ect, (time_s - bl_tyres_s(terms, laps)) / (1 + terms->lost_share));
    return laps;
}

bl_outcome bl_finish(const bl_task *task, const bl_run_up *before, const bl_terms *terms, int final_laps) {
    bl_stint_kind kind = before->stops ? FINAL : NO_STOP;
    int take_flag = task->request->rules.take_flag;
    double longest_s = bl_longest_within_s(task, kind, terms), laps = final_laps;
    double energy_ect = least(before->leave_ect, terms->most_ect), time_s = task->flag_s - before->leave_s;
    if (!take_flag) laps = crew_laps_within(task, kind, terms, energy_ect, least(time_s, longest_s));
    if (!take_flag && bl_last_chance(task, before)) laps = most(laps, 0);
    if (laps < (take_flag ? 1 : 0)) return (bl_outcome){0};

    bl_curve curve;
    bl_crew_curve(task, kind, laps, terms, &curve);
    double used_ect = least(energy_ect, bl_flat_out_ect(&curve));
    double shortest_s = take_flag ? bl_shortest_final_s(task, before, terms, laps) : 0;
    if (shortest_s > 0) used_ect = least(used_ect, bl_used_within(&curve, shortest_s));
    double driving_s = bl_driving_s(&curve, used_ect);
    bl_outcome outcome = {.laps = before->laps + laps,
                          .finish_s = before->leave_s + driving_s,
                          .final_laps = laps,
                          .used_ect = used_ect,
                          .lap_ect = bl_lap_ect(&curve, used_ect)};
    if (outcome.laps < task->laps_left) outcome.wait_s = most(task->flag_s - longest_s - before->leave_s, 0);
    if (task->series) bl_set_crew_s(task, terms, &outcome);
    outcome.late = take_flag && !bl_takes_the_flag(task, before, &outcome);
    outcome.found = used_ect >= curve.used_ect[0] - ROUNDING && (!take_flag || driving_s <= longest_s + ROUNDING) &&
                    (task->series || !outcome.late);
    return outcome;
}

bl_outcome bl_finish_without_stop(const bl_task *task) {
    bl_outcome outcome = {0};
    if (task->longest_stint < BL_MAX_LAPS) return outcome;
    if (task->limits.latest_stop <= BL_MAX_LAPS || task->limits.stops > 0) return outcome;
    bl_run_up now = {.leave_ect = most(task->available_ect, 0)};
    int take_flag = task->request->rules.take_flag;
    int laps = take_flag ? (int)least(now.leave_ect / task->base.used_ect[0], task->most_laps) : 1;
    for (; laps >= 1 && !outcome.found; laps--) outcome = bl_finish(task, &now, &NO_TERMS, laps);
    int runs_dry = !take_flag && outcome.finish_s < task->flag_s - ROUNDING &&
                   outcome.lap_ect <= task->base.used_ect[0] + ROUNDING && !bl_reaches_the_box(task);
    if (runs_dry || outcome.wait_s > 0) outcome.found = 0; /* it has no box to wait in */
    return outcome;
}

double bl_lead_s(const bl_task *task, const bl_outcome *one, const bl_outcome *other) {
    if (!one->found || !other->found) return one->found ? INFINITY : -INFINITY;
    if (one->late != other->late) return other->late ? INFINITY : -INFINITY;
    if (!task->request->rules.take_flag) return (one->laps - other->laps) * bl_last_lap_s(task, other);
    if (one->laps != other->laps) return one->laps > other->laps ? INFINITY : -INFINITY;
    return other->finish_s - one->finish_s;
}

double bl_distance(const bl_task *task, const bl_outcome *outcome) {
    if (!task->request->rules.take_flag) return outcome->laps;
    double late_s = most(outcome->finish_s - task->request->time_left_s, 0);
    return most(outcome->laps - late_s / bl_last_lap_s(task, outcome), 0);
}
