#include "branch.h"

#include "../plan_heat/cone.h"
#include "refine.h"

#define PACE_REACH 0.5    /* beyond the laps that a stint gains or loses, for a change of pace */
#define CLOSE_ENOUGH 1e-4 /* of the race's time: half of what a plan may miss */
#define HOT_ENOUGH 2e-4   /* a plan with heat may miss five times as much */
#define WHOLE 0.01        /* a relaxed change this near a whole number of laps is taken as whole */

typedef struct {
    const bl_task *task;
    bl_effort *effort;
    const bl_draft *root;
    bl_draft *best;
    int whole_stints, leaves;
    double unreal_s; /* with heat: what the program promises for the laps in hand, and refining could not win */
    bl_branched result;
} search;

/* What a bound leaves to be won. */
static double promise_s(const search *s, double bound_s) {
    return bound_s - s->unreal_s - bl_lead_s(s->task, &s->best->outcome, &s->root->outcome);
}

static void try_leaf(search *s, const bl_window *window, const bl_step *step) {
    static bl_draft leaf;
    s->leaves++;
    bl_take_step(s->task, s->root, window, step, &leaf);
    if (!bl_drive(s->task, &leaf)) return;
    bl_worth worth = bl_refine_start(s->task, s->effort, &leaf);
    if (bl_lead_s(s->task, &leaf.outcome, &s->best->outcome) <= ROUNDING) return;
    bl_copy_draft(s->best, &leaf);
    s->result.improved = 1;
    s->result.at_the_edge = 0;
    for (int i = 0; i < s->whole_stints; i++) s->result.at_the_edge |= fabs(round(step->laps[i])) == HOT_LAPS;
    s->result.worth = worth;
}

/* The stint whose laps are furthest from a whole number; negative if all are whole. */
static int most_fractional(const search *s, const bl_step *step) {
    int stint = -1;
    double furthest = WHOLE;
    for (int i = 0; i < s->whole_stints; i++) {
        double fraction = fabs(step->laps[i] - round(step->laps[i]));
        if (fraction > furthest) furthest = fraction, stint = i;
    }
    return stint;
}

static int keeps_the_sum(const bl_window *node) {
    double fewest = 0, most_laps = 0;
    for (int i = 0; i < WINDOW; i++) fewest += node->fewer[i], most_laps += node->more[i];
    return fewest <= 0 && most_laps >= 0;
}

static void explore(search *s, const bl_window *node, double bound_s) {
    double close_s = (s->task->hot ? HOT_ENOUGH : CLOSE_ENOUGH) * s->root->outcome.finish_s;
    /* The bound of a long race with heat is mostly the error of its repeated stint, so one leaf must do. */
    if (s->task->hot && s->root->stops >= WINDOW && s->leaves > 0) return;
    if (promise_s(s, bound_s) <= close_s || !keeps_the_sum(node)) return;
    if (s->effort->nodes >= s->task->request->node_limit || bl_out_of_time(s->effort)) {
        s->result.gap_s = most(s->result.gap_s, promise_s(s, bound_s));
        return;
    }
    bl_step step;
    s->effort->nodes++;
    int stint = -1, moves = 0;
    if (bl_cone_solve(s->task, s->root, node, s->effort, &step)) {
        bound_s = step.gain_s;
        if (promise_s(s, bound_s) <= close_s) return;
        stint = most_fractional(s, &step);
        for (int i = 0; i < s->whole_stints; i++) moves |= round(step.laps[i]) != 0;
        if (stint < 0 && !moves && s->task->hot) s->unreal_s = most(step.gain_s, s->unreal_s);
        if (stint < 0 && moves) try_leaf(s, node, &step);
    } else {
        /* A solve that failed bounds nothing, so any stint that is still free is split. */
        for (int i = 0; i < s->whole_stints; i++)
            if (node->fewer[i] < node->more[i]) stint = i, step.laps[i] = node->fewer[i] + 0.5;
    }
    if (stint < 0) return;
    bl_window children[2] = {*node, *node};
    children[0].more[stint] = floor(step.laps[stint]);
    children[1].fewer[stint] = ceil(step.laps[stint]);
    int nearer = step.laps[stint] - children[0].more[stint] > 0.5;
    explore(s, &children[nearer], bound_s);
    explore(s, &children[!nearer], bound_s);
}

/* At a time limit the final stint's laps are a real number. */
static int whole_stints(const bl_task *task, const bl_draft *draft) {
    int ends_in_part = !task->request->rules.take_flag && (task->hot || draft->stops < WINDOW);
    return clamp(draft->stops + 1, 0, WINDOW) - ends_in_part;
}

static bl_window widest(const bl_task *task, const bl_draft *draft) {
    double most_change = task->hot ? HOT_LAPS : 1;
    bl_window window = {.reach = most_change + PACE_REACH};
    for (int i = 0; i < WINDOW && i <= draft->stops && draft->stops > 0; i++) {
        if (task->hot && i == REPEATED && draft->stops >= WINDOW) continue;
        double laps = draft->stints[task->hot ? bl_stint_in_place(draft, i) : i].laps;
        double fewest = i == 0 ? task->limits.earliest_stop : i < whole_stints(task, draft);
        window.fewer[i] = most(fewest - laps, -most_change);
        window.more[i] = i == 0 ? least(task->limits.latest_stop - laps, most_change) : most_change;
    }
    return window;
}

bl_branched bl_branch_and_bound(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    static bl_draft root;
    bl_copy_draft(&root, draft);
    search s = {task, effort, &root, draft, whole_stints(task, draft), .result = {0}};
    bl_window window = widest(task, draft);
    explore(&s, &window, INFINITY);
    return s.result;
}

double bl_promise_s(const bl_task *task, bl_effort *effort, const bl_draft *draft) {
    bl_window window = widest(task, draft);
    bl_step step;
    if (bl_out_of_time(effort)) return 0;
    return bl_cone_solve(task, draft, &window, effort, &step) ? step.gain_s : INFINITY;
}
