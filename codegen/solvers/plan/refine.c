#include "refine.h"

#define FIRST_REACH 0.5 /* about a cell of the grid */
#define HOT_REACH 1.0   /* a proposal with heat has one price for the whole race, and is further off */
#define LEAST_HOT_REACH 0.05
#define HOT_ENOUGH 1e-4 /* of the race's time: a tenth of what a plan with heat may miss */
#define LONG_ENOUGH 3e-4 /* the same where one stint stands for several, which is no truer than this */
#define MOST_ROUNDS 6
#define CLOSE_ENOUGH 4e-5 /* of a window's time: a fifth of what a plan may miss */

static double duration_s(const bl_draft *draft, int first) {
    const bl_draft_stint *stints = draft->stints;
    return stints[clamp(first + WINDOW - 1, 0, draft->stops)].ends_s - stints[first].ends_s + stints[first].driving_s;
}

/* With heat a solve is dear. A step that went as modelled leaves a small part of its gain to the next one. */
static int settled(const bl_draft *draft, const bl_window *window, double modelled_s, double gain_s) {
    double left_s = gain_s > 0 ? most(modelled_s - gain_s, modelled_s / 8) : modelled_s;
    double enough = draft->stops < WINDOW ? HOT_ENOUGH : LONG_ENOUGH;
    return left_s < enough * draft->outcome.finish_s || window->reach < LEAST_HOT_REACH;
}

/* A trust region: a step counts only if the plan, as driven, is better for it. */
static bl_worth refine(const bl_task *task, bl_effort *effort, int first, bl_draft *draft) {
    static bl_draft moved;
    bl_window window = {.first = first, .reach = task->hot ? HOT_REACH : FIRST_REACH};
    bl_worth worth = NO_WORTH;
    bl_step step;
    for (int round = 0; round < MOST_ROUNDS && !bl_out_of_time(effort); round++) {
        if (!bl_cone_solve(task, draft, &window, effort, &step) || step.clashes) break;
        worth = step.worth;
        worth.energy = most(worth.energy, 0);
        if (step.gain_s < CLOSE_ENOUGH * duration_s(draft, first)) break;
        bl_take_step(task, draft, &window, &step, &moved);
        bl_drive(task, &moved);
        double gain_s = bl_lead_s(task, &moved.outcome, &draft->outcome);
        if (gain_s > ROUNDING) bl_copy_draft(draft, &moved);
        if (gain_s < step.gain_s / 2) window.reach /= 4;
        if (task->hot && settled(draft, &window, step.gain_s, gain_s)) break;
    }
    return worth;
}

bl_worth bl_refine_start(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    return refine(task, effort, 0, draft);
}

static int alike(const bl_draft_stint *one, const bl_draft_stint *other) {
    return one->laps == other->laps && fabs(one->start_ect - other->start_ect) < ROUNDING &&
           fabs(one->end_ect - other->end_ect) < ROUNDING;
}

/* A window that is just as the one before came out is the same problem, already solved. */
static int repeats(const bl_draft *draft, int first) {
    int same = first >= WINDOW && first + WINDOW <= draft->stops;
    for (int i = first; same && i < first + WINDOW; i++)
        same = alike(&draft->stints[i], &draft->stints[i - WINDOW + 1]);
    return same;
}

void bl_refine_rest(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    for (int first = WINDOW - 1; first < draft->stops; first += WINDOW - 1)
        if (!repeats(draft, first)) refine(task, effort, first, draft);
}
