/* Best-first branch and bound over the counts of a plan.
 *
 * It takes the stints one by one: a plan costs the sum of its legs, whatever their order and the time of
 * day. No plan does better than that sum, so a best one that can be driven at it is the best of all.
 * The relaxation gives bounds and says where to branch. Every plan that is kept comes from the tables of
 * legs, so a relaxation that fails to converge costs nodes, never a wrong answer. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <time.h>

#include "plan.h"

#define TOLERANCE_LAPS 1e-5
#define STALLED_NODES 64 /* by then the search is among near ties, which a sweep sorts out sooner */
#define WHOLE 1e-4 /* a relaxed count this near a whole number is taken as whole */

typedef struct {
    bl_box box;
    double bound; /* on the score of its plans */
} node;

typedef struct {
    const bl_task *task;
    const bl_middle *middle;
    double deadline_s;
    int take_flag;
    int level; /* when taking the flag, the laps of the plans now searched */
    bl_outcome best;
    bl_counts counts; /* of the best, if it stops */
    int nodes, unconverged, open;
} search;

static node queue[STALLED_NODES + 2]; /* a solve takes one node out and puts at most two in */

double bl_now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Higher is better, in laps. When taking the flag it ranks plans of the same number of laps. */
static double finish_score(const search *s, double finish_s) { return -finish_s / s->task->base.time_s[LAST]; }

static double score_to_beat(const search *s) {
    if (!s->best.found) return -INFINITY;
    if (!s->take_flag) return s->best.laps;
    if (s->best.laps != s->level) return s->best.laps > s->level ? INFINITY : -INFINITY;
    return finish_score(s, s->best.finish_s);
}

static int exists(const search *s, bl_stint_kind kind, int laps) {
    return laps >= 0 && laps <= s->task->longest[kind] && s->task->legs[kind][laps].driving_s < INFINITY;
}

/* On a convex envelope, stints that differ by at most one lap are the quickest. Returns 1 for a new best. */
static int try_counts(search *s, bl_counts counts) {
    const bl_middle *middle = s->middle;
    int stints = counts.middle_stints, laps = counts.middle_laps;
    if (!exists(s, CURRENT, counts.current_laps) || stints < 0 || stints < s->task->limits.stops - 1 ||
        (stints > 0 && !middle->exist) || laps < (double)stints * middle->shortest ||
        laps > least((double)stints * middle->longest, s->task->most_laps))
        return 0;
    double ready_s = bl_leg_s(&s->task->legs[CURRENT][counts.current_laps]);
    if (stints > 0) {
        const double *shorter_s = &middle->envelope_s[laps / stints];
        ready_s += stints * shorter_s[0] + (laps % stints ? laps % stints * (shorter_s[1] - shorter_s[0]) : 0);
    }
    if (!bl_end_after(s->task, counts.current_laps + laps, ready_s, &s->best)) return 0;
    s->counts = counts;
    return 1;
}

static void try_rounded(search *s, const bl_box *box, const double *relaxed) {
    int count[BL_COUNTS];
    for (int i = 0; i < BL_COUNTS; i++) count[i] = clamp((int)lround(relaxed[i]), box->low[i], box->high[i]);
    int stints = count[MIDDLE_STINTS];
    int laps = s->take_flag ? s->level - count[CURRENT_LAPS] - count[FINAL_LAPS] : count[MIDDLE_LAPS];
    laps = clamp(laps, stints * s->middle->shortest, stints * s->middle->longest);
    try_counts(s, (bl_counts){count[CURRENT_LAPS], stints, laps});
}

/* Stints of the usual length, so that even a search cut short has a plan with stops if one fits. */
static void try_usual_stints(search *s, int current_laps) {
    int usual = s->middle->usual, stints = s->task->most_laps / usual;
    while (stints >= 0 && !try_counts(s, (bl_counts){current_laps, stints, stints * usual})) stints--;
}

/* The length at which one more lap costs what it does in a middle stint. The best plans mostly lie there. */
static int balanced_laps(const search *s, bl_stint_kind kind) {
    const bl_leg *legs = s->task->legs[kind];
    int best = s->task->longest[kind];
    for (int laps = best - 1; laps >= 0; laps--)
        if (bl_leg_s(&legs[laps]) - bl_leg_s(&legs[best]) < s->middle->usual_lap_s * (laps - best)) best = laps;
    return best;
}

static int narrow(bl_box *box, int i, int low, int high) {
    int changed = low > box->low[i] || high < box->high[i];
    if (low > box->low[i]) box->low[i] = low;
    if (high < box->high[i]) box->high[i] = high;
    return changed;
}

static int narrow_to_stints(const search *s, bl_box *box, int i, bl_stint_kind kind) {
    int low = box->low[i], high = box->high[i];
    while (low <= high && !exists(s, kind, low)) low++;
    while (low <= high && !exists(s, kind, high)) high--;
    return narrow(box, i, low, high);
}

/* Narrows each count by the others. Returns 0 if no plan is left. */
static int tighten(const search *s, bl_box *box) {
    static const int lap_counts[] = {CURRENT_LAPS, MIDDLE_LAPS, FINAL_LAPS};
    int shortest = s->middle->shortest, longest = s->middle->longest, *low = box->low, *high = box->high;
    for (int changed = 1; changed;) {
        for (int i = 0; i < BL_COUNTS; i++)
            if (low[i] > high[i]) return 0;
        changed = narrow_to_stints(s, box, CURRENT_LAPS, CURRENT);
        changed |= narrow_to_stints(s, box, FINAL_LAPS, FINAL);
        changed |= narrow(box, MIDDLE_STINTS, (low[MIDDLE_LAPS] + longest - 1) / longest, high[MIDDLE_LAPS] / shortest);
        changed |= narrow(box, MIDDLE_LAPS, low[MIDDLE_STINTS] * shortest, high[MIDDLE_STINTS] * longest);
        for (int j = 0; j < 3 && s->level; j++) {
            int a = lap_counts[(j + 1) % 3], b = lap_counts[(j + 2) % 3];
            changed |= narrow(box, lap_counts[j], s->level - high[a] - high[b], s->level - low[a] - low[b]);
        }
    }
    return 1;
}

/* The shortest final stint of a box whose last lap, ending no earlier than the bound, can start before the flag. */
static int shortest_in_time(const search *s, const node *n) {
    int laps = n->box.low[FINAL_LAPS];
    while (s->take_flag && laps <= n->box.high[FINAL_LAPS] &&
           n->bound < finish_score(s, s->task->flag_s + s->task->legs[FINAL][laps].lap_s))
        laps++;
    return laps;
}

static int can_win(const search *s, const node *n) {
    return n->bound > score_to_beat(s) + TOLERANCE_LAPS && shortest_in_time(s, n) <= n->box.high[FINAL_LAPS];
}

static void push(search *s, node n) {
    if (!tighten(s, &n.box) || !can_win(s, &n)) return;
    const int *low = n.box.low, *high = n.box.high;
    if (low[CURRENT_LAPS] == high[CURRENT_LAPS] && low[MIDDLE_STINTS] == high[MIDDLE_STINTS] &&
        low[MIDDLE_LAPS] == high[MIDDLE_LAPS])
        try_counts(s, (bl_counts){low[CURRENT_LAPS], low[MIDDLE_STINTS], low[MIDDLE_LAPS]});
    else
        queue[s->open++] = n;
}

/* The lines of the next bound go where the relaxed plan will lie, once its stints are a whole number. */
static void focus(bl_box *box, const double *relaxed) {
    int stints = clamp((int)lround(relaxed[MIDDLE_STINTS]), box->low[MIDDLE_STINTS], box->high[MIDDLE_STINTS]);
    double shift = (relaxed[MIDDLE_STINTS] - stints) * box->near[MIDDLE] / (stints + 2);
    box->near[CURRENT] = (int)lround(relaxed[CURRENT_LAPS] + shift);
    box->near[FINAL] = (int)lround(relaxed[FINAL_LAPS] + shift);
    if (stints > 0) box->near[MIDDLE] = (int)lround((relaxed[MIDDLE_LAPS] - 2 * shift) / stints);
}

static void split(search *s, node n, int i, const double *relaxed) {
    node upper = n;
    n.box.high[i] = clamp((int)floor(relaxed[i] + WHOLE), n.box.low[i], n.box.high[i] - 1);
    upper.box.low[i] = n.box.high[i] + 1;
    focus(&n.box, relaxed);
    focus(&upper.box, relaxed);
    push(s, n);
    push(s, upper);
}

static void branch(search *s, node n, const double *relaxed) {
    static const int order[] = {MIDDLE_STINTS, CURRENT_LAPS, MIDDLE_LAPS, FINAL_LAPS};
    int counts = s->take_flag ? BL_COUNTS : BL_COUNTS - 1;
    /* Only a longer final stint, with its slower last lap, can still start that lap in time. */
    int final = shortest_in_time(s, &n);
    if (narrow(&n.box, FINAL_LAPS, final, n.box.high[FINAL_LAPS]) && relaxed[FINAL_LAPS] < final - WHOLE) {
        push(s, n);
        return;
    }
    /* A fraction first. Failing that the relaxation is loose here, and any free count will do. */
    for (int any = 0; any <= 1; any++)
        for (int j = 0; j < counts; j++) {
            int i = order[j];
            if (n.box.low[i] < n.box.high[i] && (any || fabs(relaxed[i] - round(relaxed[i])) > WHOLE)) {
                split(s, n, i, relaxed);
                return;
            }
        }
}

static void relax(search *s, node *n, bl_relaxed *relaxed) {
    int converged = s->take_flag ? bl_least_time(s->task, &n->box, s->level, relaxed)
                                 : bl_most_laps(s->task, &n->box, s->task->flag_s, relaxed);
    s->nodes++;
    if (converged) {
        n->bound = least(n->bound, s->take_flag ? finish_score(s, relaxed->value) : relaxed->value);
        return;
    }
    s->unconverged++;
    for (int i = 0; i < BL_COUNTS; i++) relaxed->counts[i] = (n->box.low[i] + n->box.high[i]) / 2.0;
}

/* Returns 0 if a limit ended the search; `open_bound` is then the best bound left. */
static int explore(search *s, node root, double *open_bound) {
    s->open = 0;
    push(s, root);
    while (s->open > 0) {
        int first = 0;
        for (int i = 1; i < s->open; i++)
            if (queue[i].bound > queue[first].bound) first = i;
        node n = queue[first];
        queue[first] = queue[--s->open];
        if (!can_win(s, &n)) continue;
        if (s->nodes >= least(s->task->request->node_limit, STALLED_NODES) || bl_now_s() > s->deadline_s) {
            *open_bound = n.bound;
            return 0;
        }
        bl_relaxed relaxed;
        relax(s, &n, &relaxed);
        try_rounded(s, &n.box, relaxed.counts);
        if (can_win(s, &n)) branch(s, n, relaxed.counts);
    }
    return 1;
}

/* Searches the plans with stops. Returns 0 at a limit, and then `most_laps` bounds the distance. */
static int search_stops(search *s, double *most_laps) {
    const bl_task *task = s->task;
    int middle_laps = s->middle->exist ? task->most_laps : 0;
    bl_box box = {{1, clamp(task->limits.stops - 1, 0, BL_MAX_LAPS), 0, s->take_flag},
                  {task->longest[CURRENT], middle_laps, middle_laps, task->longest[FINAL]},
                  {balanced_laps(s, CURRENT), s->middle->usual, balanced_laps(s, FINAL)}};
    if (!tighten(s, &box)) return 1;
    try_counts(s, task->request->previous);
    try_usual_stints(s, box.near[CURRENT]);
    if (!s->take_flag) return explore(s, (node){box, task->most_laps}, most_laps);

    double laps_bound = task->most_laps, slowest_s = 0;
    for (int laps = 1; laps <= task->longest[FINAL]; laps++) slowest_s = most(slowest_s, task->legs[FINAL][laps].lap_s);
    if (s->best.laps < task->laps_left) {
        bl_relaxed relaxed;
        s->nodes++;
        if (bl_most_laps(task, &box, task->flag_s + slowest_s, &relaxed))
            laps_bound = least(laps_bound, most(relaxed.value + TOLERANCE_LAPS, 0));
        else
            s->unconverged++;
    }
    for (s->level = (int)laps_bound; s->level >= 2 && score_to_beat(s) < INFINITY; s->level--) {
        double bound;
        if (explore(s, (node){box, INFINITY}, &bound)) continue;
        double late_s = most(-bound * task->base.time_s[LAST] - task->request->time_left_s, 0);
        *most_laps = most(s->level - late_s / task->base.time_s[0], s->level - 1);
        return 0;
    }
    return 1;
}

/* Longer stints first: the next stop then has the most to charge, and is the least likely to be too short. */
static void lay_out(bl_counts counts, bl_draft *draft) {
    int stints = counts.middle_stints;
    draft->stops = stints + 1;
    draft->laps[0] = counts.current_laps;
    for (int i = 0; i < stints; i++)
        draft->laps[i + 1] = counts.middle_laps / stints + (i < counts.middle_laps % stints);
}

bl_searched bl_search(const bl_task *task, double deadline_s, bl_draft *draft) {
    search s = {.task = task,
                .middle = bl_bound_prepare(task),
                .deadline_s = deadline_s,
                .take_flag = task->request->rules.take_flag != 0,
                .best = draft->outcome};
    bl_searched searched = {0};
    searched.complete = search_stops(&s, &searched.most_laps);
    searched.nodes = s.nodes;
    searched.unconverged = s.unconverged;
    searched.settled = s.best.found && (searched.complete || s.nodes < STALLED_NODES);
    if (s.counts.current_laps == 0) return searched;

    lay_out(s.counts, draft);
    bl_outcome driven = bl_value(task, draft);
    searched.settled &= !bl_beats(task, &s.best, &driven);
    if (bl_beats(task, &driven, &draft->outcome))
        draft->outcome = driven;
    else
        draft->stops = 0;
    return searched;
}
