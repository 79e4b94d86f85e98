/* The exact value of a plan whose stints are chosen. */
#include <math.h>

#include "plan.h"

#define SAME 1e-7 /* in laps or seconds: of two plans this close, the first one found stays */

int bl_beats(const bl_task *task, const bl_outcome *one, const bl_outcome *other) {
    if (!one->found || !other->found) return one->found;
    if (fabs(one->laps - other->laps) > SAME) return one->laps > other->laps;
    return task->request->rules.take_flag && one->finish_s < other->finish_s - SAME;
}

double bl_distance(const bl_task *task, const bl_outcome *outcome) {
    if (!task->request->rules.take_flag) return outcome->laps;
    return most(outcome->laps - most(outcome->finish_s - task->request->time_left_s, 0) / outcome->last_lap_s, 0);
}

static double even_lap_s(const bl_task *task, double laps) { return bl_lap_s(&task->base, task->available_s / laps); }

bl_outcome bl_without_stop(const bl_task *task) {
    const bl_request *request = task->request;
    const bl_lap_map *map = &task->base;
    double available_s = most(task->available_s, 0), laps = available_s / map->charge_s[0];
    double longest_s = task->limits.current_s - task->limits.margin_s;
    if (request->in_box || request->latest_stop || task->limits.stops > 0) return (bl_outcome){0};
    if (request->rules.take_flag) {
        laps = least(floor(laps), task->most_laps);
        while (laps >= 1 &&
               ((laps - 1) * even_lap_s(task, laps) > task->flag_s || laps * even_lap_s(task, laps) > longest_s))
            laps--;
        if (laps < 1) return (bl_outcome){0};
    } else {
        /* On each piece, time is laps * intercept - gain * energy. */
        for (int i = 0; i <= LAST; i++) {
            double gain = bl_gain(map, i);
            laps = least(laps, (task->flag_s + gain * available_s) / (map->time_s[i] + gain * map->charge_s[i]));
        }
    }
    double lap_s = laps > 0 ? even_lap_s(task, laps) : map->time_s[0];
    int stranded = !request->rules.take_flag && laps * lap_s < task->flag_s - 1e-6 && !bl_reaches_the_box(task);
    int waits_too_long = laps < task->laps_left && task->flag_s > longest_s;
    return (bl_outcome){!stranded && !waits_too_long, laps, laps, laps * lap_s, lap_s};
}

double bl_ready_s(const bl_task *task, double ready_s, const bl_leg *leg) {
    return bl_open_s(task, ready_s + leg->before_s + leg->driving_s, task->limits.margin_s) + leg->after_s;
}

/* The race up to its final stint. If that follows the current stint, `ready_s` is only a bound. */
typedef struct {
    int laps, one_stop;
    double ready_s;
    double clock_s; /* on arrival, at one pace */
} run_up;

static bl_outcome with_final(const bl_task *task, const run_up *before, int final_laps, int exact, double *box_s) {
    bl_leg legs[2] = {task->legs[CURRENT][0], task->legs[FINAL][final_laps]};
    if (task->pace != ANY_PACE) legs[1].before_s = most(legs[1].before_s - before->clock_s, task->stand_s);
    double finish_s = before->ready_s + bl_leg_s(&legs[1]);
    if (exact && before->one_stop) finish_s = bl_opening(task, before->laps, FINAL, final_laps, legs);
    *box_s = legs[0].driving_s;
    return (bl_outcome){finish_s < INFINITY, before->laps + final_laps, final_laps, finish_s, legs[1].lap_s};
}

static int in_time(const bl_task *task, const bl_outcome *outcome) {
    if (!task->request->rules.take_flag) return outcome->finish_s <= task->flag_s;
    /* The flag's delay is a forecast, so a compulsory stop does not count on it while there is a margin. */
    int wary = outcome->final_laps == 1 && task->limits.stops > 0 && task->limits.margin_s > 0;
    return outcome->finish_s - outcome->last_lap_s <= least(task->flag_s, wary ? task->request->time_left_s : INFINITY);
}

/* Adds the part of a lap that there is still time for. */
static void run_to_the_limit(const bl_task *task, const run_up *before, bl_outcome *outcome) {
    int whole = (int)outcome->final_laps;
    if (whole == task->longest[FINAL] || outcome->finish_s >= task->flag_s) return;
    double lap_s = with_final(task, before, whole + 1, 1, &(double){0}).finish_s - outcome->finish_s;
    if (lap_s == INFINITY) return;
    double part = (task->flag_s - outcome->finish_s) / lap_s;
    if (task->charging == BL_CHARGE_FITTED)
        part = bl_fitted_final_laps(&task->maps->fits, task->flag_s - before->ready_s) - whole;
    outcome->laps += part;
    outcome->final_laps += part;
    outcome->finish_s = task->flag_s;
}

static int end(const bl_task *task, const run_up *before, bl_outcome *best) {
    int take_flag = task->request->rules.take_flag != 0, in_box = task->request->in_box;
    /* A car in its box leaves it however late, and a compulsory stop is made while there is a lap for it. */
    int last_chance = before->one_stop && (in_box || (take_flag && before->laps == 1 && task->limits.stops == 1));
    for (int final = clamp(task->laps_left - before->laps, 0, task->longest[FINAL]); final >= take_flag; final--) {
        if (best->found && before->laps + final + !take_flag < best->laps) break;
        int shortest = last_chance && final == take_flag;
        double box_s;
        bl_outcome outcome = with_final(task, before, final, 0, &box_s);
        if (!outcome.found || !(in_time(task, &outcome) || shortest || (in_box && before->one_stop))) continue;
        outcome = with_final(task, before, final, 1, &box_s);
        if (!outcome.found || !(in_time(task, &outcome) || (shortest && box_s <= task->flag_s))) continue;
        if (!take_flag) run_to_the_limit(task, before, &outcome);
        if (!bl_beats(task, &outcome, best)) break;
        *best = outcome;
        return 1;
    }
    return 0;
}

int bl_end_after(const bl_task *task, int laps, double ready_s, bl_outcome *best) {
    return end(task, &(run_up){laps, 0, ready_s, 0}, best);
}

int bl_end_after_one_stop(const bl_task *task, int laps, bl_outcome *best) {
    return end(task, &(run_up){laps, 1, bl_leg_s(&task->legs[CURRENT][laps]), 0}, best);
}

int bl_end_at_one_pace(const bl_task *task, int laps, double ready_s, double level_s, bl_outcome *best) {
    return end(task, &(run_up){laps, 0, ready_s, bl_clock_s(task, level_s)}, best);
}

bl_outcome bl_value(const bl_task *task, const bl_draft *draft) {
    bl_outcome outcome = {0};
    if (draft->stops == 1) {
        bl_end_after_one_stop(task, draft->laps[0], &outcome);
        return outcome;
    }
    bl_leg legs[2];
    bl_opening(task, draft->laps[0], MIDDLE, draft->laps[1], legs);
    double ready_s = bl_leg_s(&legs[0]);
    int laps = draft->laps[0];
    for (int i = 1; i < draft->stops; i++) {
        ready_s = bl_ready_s(task, ready_s, i == 1 ? &legs[1] : &task->legs[MIDDLE][draft->laps[i]]);
        laps += draft->laps[i];
    }
    bl_end_after(task, laps, ready_s, &outcome);
    return outcome;
}
