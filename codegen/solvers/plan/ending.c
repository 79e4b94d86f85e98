#include "ending.h"

#include <stddef.h>

#include "grid.h"

typedef struct {
    const bl_label *label;
    bl_choice choice;
} departure;

typedef struct {
    const bl_task *task;
    const bl_labels *labels;
    departure best;
    bl_outcome outcome;
} search;

static bl_curve curves[MOST_STINT_LAPS + 1];
static bl_leg legs[MOST_STINT_LAPS + 1];

/* The quickest way to add a final stint, after the compulsory stops. */
static departure quickest(const search *s, int done, int laps) {
    departure best = {NULL, {s->task->full_ect, INFINITY}};
    const bl_label *at = s->labels->at;
    for (int i = s->labels->first[done]; i < s->labels->first[done + 1] && at[i].made >= s->task->limits.stops; i++) {
        bl_choice choice = bl_drive_leg(&legs[laps], &curves[laps], &at[i].ready);
        if (choice.time_s < best.choice.time_s - ROUNDING) best = (departure){&at[i], choice};
    }
    return best;
}

/* Returns 1 if the race can end so. */
static int try_ending(search *s, int done, int laps, const bl_label *label, double start_ect) {
    if (!label) return 0;
    const bl_ready *ready = &label->ready;
    start_ect = most(start_ect, ready->level_ect);
    double leave_s = ready->time_s + bl_clock_s(s->task, start_ect) - ready->clock_s;
    bl_run_up before = {done, label->parent ? 2 : 1, label->box_s, leave_s, start_ect};
    bl_outcome outcome = bl_finish(s->task, &before, &NO_TERMS, laps);
    if (bl_lead_s(s->task, &outcome, &s->outcome) > ROUNDING) {
        s->outcome = outcome;
        s->best = (departure){label, {start_ect, outcome.finish_s}};
    }
    return outcome.found;
}

static void end_at_the_flag(search *s, int done, int longest) {
    for (int laps = longest; laps >= 1 && !(s->outcome.found && done + laps < s->outcome.laps); laps--) {
        departure way = quickest(s, done, laps);
        int too_late = laps > 1 && way.choice.time_s - s->task->base.time_s[0] > s->task->flag_s;
        if (!too_late && try_ending(s, done, laps, way.label, way.choice.start_ect)) return;
    }
}

/* The level to leave at lies between those for the whole laps that end before the limit and after it. */
static void end_at_the_limit(search *s, int done, int longest) {
    departure after = {NULL, {s->task->full_ect, INFINITY}};
    for (int laps = longest; laps >= 0 && !(s->outcome.found && done + laps + 1 < s->outcome.laps); laps--) {
        departure before = quickest(s, done, laps);
        double spare_s = s->task->flag_s - before.choice.time_s;
        if (spare_s < 0 && laps > 0) {
            after = before;
            continue;
        }
        double share = after.label ? spare_s / (after.choice.time_s - before.choice.time_s) : 1;
        double start_ect = before.choice.start_ect;
        try_ending(s, done, laps, before.label, start_ect);
        start_ect += most(share, 0) * (after.choice.start_ect - start_ect);
        try_ending(s, done, laps, before.label, start_ect);
        try_ending(s, done, laps, after.label, start_ect);
        return;
    }
}

void bl_best_ending(const bl_task *task, const bl_labels *labels, bl_draft *draft) {
    search s = {.task = task, .labels = labels, .outcome = bl_finish_without_stop(task)};
    int longest = bl_longest_stint(task, task->full_ect);
    for (int laps = 0; laps <= longest; laps++) {
        bl_stint_curve(task, FINAL, laps, &curves[laps]);
        legs[laps] = bl_leg_to(task, FINAL, &curves[laps], 0);
    }
    for (int done = task->most_laps - 1; done >= 0; done--) {
        const bl_label *earliest = &labels->at[labels->first[done]];
        if (labels->first[done] == labels->first[done + 1] || earliest->made < task->limits.stops) continue;
        double time_for = most(task->flag_s - earliest->ready.time_s, 0) / task->base.time_s[FLAT_OUT] + 2;
        int laps = (int)least(time_for, clamp(task->most_laps - done, 0, longest));
        (task->request->rules.take_flag ? end_at_the_flag : end_at_the_limit)(&s, done, laps);
    }
    bl_trace_back(s.best.label, s.outcome.final_laps, s.best.choice.start_ect, draft);
}
