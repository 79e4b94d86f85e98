/* Best-first branch and bound over the three counts of a plan.
 *
 * A node's cone program says where to branch, and gives the price of time. At a price the stints part company:
 * each is worth its laps less the price of its time, and no plan beats the sum of the best (weak duality).
 * That bound is exact, counts whole laps only, and holds for any range. So each solve also narrows every
 * other node. A solve that does not converge gives no price, and its node is split in the middle. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <time.h>

#include "parts.h"

#define TOLERANCE_LAPS 1e-5
#define WHOLE 1e-3 /* a relaxed count this near a whole number is taken as whole */
#define PRICES 4   /* the latest ones are kept */

/* A price of time, with the stints that are worth most at it. */
typedef struct {
    double laps_per_s;
    int current_laps, stint_laps;
    double final_worth, flag_worth; /* of the final stint: to its end, and to the start of its last lap */
} price;

typedef struct {
    p1_range range;
    int near_laps; /* of the current stint, in the parent's solution */
    double most_laps;
} node;

typedef struct {
    const p1_problem *problem;
    const bl_fits *fits;
    p1_plan best;
    price prices[PRICES];
    int priced, open;
} search;

static node queue[BL_MAX_NODES + 1]; /* a solve takes one node out and puts at most two in */

double p1_now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int best_length(const double *time_s, int laps, int longest, double laps_per_s) {
    while (laps < longest && laps_per_s * (time_s[laps + 1] - time_s[laps]) < 1) laps++;
    return laps;
}

static price price_at(const search *s, double laps_per_s) {
    const p1_problem *problem = s->problem;
    const bl_fits *fits = s->fits;
    price at = {laps_per_s,
                best_length(problem->current_s, problem->shortest_current, problem->longest_current, laps_per_s),
                best_length(problem->middle_s, fits->stint_least_laps, fits->stint_most_laps, laps_per_s), -INFINITY,
                -INFINITY};
    if (!problem->request->rules.take_flag) {
        double margin = 1 - laps_per_s * fits->final_lap_s, curvature = 2 * laps_per_s * fits->final_saving_s;
        double laps = margin <= 0 ? 0 : least(fits->final_knee_laps + margin / curvature, fits->final_most_laps);
        at.final_worth = laps - laps_per_s * p1_final_s(fits, laps);
        return at;
    }
    for (int laps = 1; laps <= fits->final_most_laps; laps++) {
        double worth = laps - laps_per_s * p1_final_s(fits, laps);
        at.final_worth = most(at.final_worth, worth);
        at.flag_worth = most(at.flag_worth, worth + laps_per_s * p1_last_lap_s(problem->maps, laps));
    }
    return at;
}

/* The most that the stints before the final one are worth, in a range. */
static double worth(const search *s, const p1_range *range, const price *at) {
    const int *low = range->low, *high = range->high;
    double middle = -INFINITY;
    for (int stints = low[MIDDLE_STINTS]; stints <= high[MIDDLE_STINTS]; stints++) {
        int laps = clamp(stints * at->stint_laps, low[MIDDLE_LAPS], high[MIDDLE_LAPS]);
        if (laps >= stints * s->fits->stint_least_laps && laps <= stints * s->fits->stint_most_laps)
            middle = most(middle, laps - at->laps_per_s * p1_middle_stints_s(s->problem, stints, laps));
    }
    int current = clamp(at->current_laps, low[CURRENT_LAPS], high[CURRENT_LAPS]);
    return middle + current - at->laps_per_s * s->problem->current_s[current];
}

static double most_laps(const search *s, const p1_range *range, const price *at) {
    return worth(s, range, at) + at->final_worth + at->laps_per_s * s->problem->flag_s;
}

static int may_win(const search *s, const p1_range *range, const price *at) {
    if (!s->best.found) return worth(s, range, at) > -INFINITY;
    if (!s->problem->request->rules.take_flag) return most_laps(s, range, at) > s->best.laps + TOLERANCE_LAPS;
    double lead = worth(s, range, at) - s->best.laps;
    int sooner = lead + at->final_worth + at->laps_per_s * s->best.finish_s > TOLERANCE_LAPS;
    int further = lead + at->flag_worth + at->laps_per_s * s->problem->flag_s > 1 - TOLERANCE_LAPS;
    return sooner || (further && s->best.laps < s->problem->laps_left);
}

/* Moves one end of a count past the values that cannot win at this price. Some value must be able to. */
static void trim(const search *s, p1_range *range, int count, int from_below, const price *at) {
    p1_range part = *range;
    int *end = from_below ? &range->low[count] : &range->high[count];
    int *cut = from_below ? &part.high[count] : &part.low[count];
    for (int winning = *cut; *end != winning;) {
        *cut = *end + (winning - *end) / 2;
        if (may_win(s, &part, at))
            winning = *cut;
        else
            *end = *cut + (from_below ? 1 : -1);
    }
}

/* Narrows each count by the others and by the time. Returns 0 if no plan is left. */
static int make_consistent(const search *s, p1_range *range) {
    const p1_problem *problem = s->problem;
    int *low = range->low, *high = range->high;
    int shortest = s->fits->stint_least_laps, longest = s->fits->stint_most_laps;
    if (low[CURRENT_LAPS] > high[CURRENT_LAPS]) return 0;
    double left_s = problem->flag_s - problem->current_s[low[CURRENT_LAPS]];
    if (left_s < 0 && !problem->request->in_box) return 0;
    double lap_s = problem->middle_s[problem->usual_laps] / problem->usual_laps;
    high[MIDDLE_LAPS] = (int)least(high[MIDDLE_LAPS], most(left_s, 0) / lap_s + 1);
    low[MIDDLE_STINTS] = (int)most(low[MIDDLE_STINTS], (low[MIDDLE_LAPS] + longest - 1) / longest);
    high[MIDDLE_STINTS] = (int)least(high[MIDDLE_STINTS], high[MIDDLE_LAPS] / shortest);
    low[MIDDLE_LAPS] = (int)most(low[MIDDLE_LAPS], low[MIDDLE_STINTS] * shortest);
    high[MIDDLE_LAPS] = (int)least(high[MIDDLE_LAPS], high[MIDDLE_STINTS] * longest);
    return low[MIDDLE_STINTS] <= high[MIDDLE_STINTS] && low[MIDDLE_LAPS] <= high[MIDDLE_LAPS];
}

/* Tries the plan of a consistent range that is nearest to these counts. */
static void try_near(search *s, const p1_range *range, int current_laps, int stints, int middle_laps) {
    int counts[COUNTS] = {current_laps, stints, middle_laps};
    for (int i = 0; i < COUNTS; i++) counts[i] = clamp(counts[i], range->low[i], range->high[i]);
    stints = counts[MIDDLE_STINTS];
    counts[MIDDLE_LAPS] =
        clamp(counts[MIDDLE_LAPS], stints * s->fits->stint_least_laps, stints * s->fits->stint_most_laps);
    p1_plan plan = p1_with_stops(s->problem, counts);
    if (p1_beats(s->problem, &plan, &s->best)) s->best = plan;
}

/* Narrows a node at every price that is known. Returns 0 if that settles it. */
static int narrow(search *s, node *n) {
    static const int order[COUNTS] = {MIDDLE_STINTS, MIDDLE_LAPS, CURRENT_LAPS};
    p1_range *range = &n->range;
    if (!make_consistent(s, range)) return 0;
    for (const price *at = s->prices; at < s->prices + clamp(s->priced, 0, PRICES); at++) {
        if (!may_win(s, range, at)) return 0;
        for (int i = 0; i < 2 * COUNTS; i++) trim(s, range, order[i / 2], i % 2, at);
        n->most_laps = least(n->most_laps, most_laps(s, range, at));
    }
    if (!make_consistent(s, range)) return 0;
    for (int i = 0; i < COUNTS; i++)
        if (range->low[i] < range->high[i]) return 1;
    try_near(s, range, 0, 0, 0);
    return 0;
}

static void split(search *s, node lower, int count, double at) {
    node upper = lower;
    lower.range.high[count] = (int)most(least(at + WHOLE, lower.range.high[count] - 1), lower.range.low[count]);
    upper.range.low[count] = lower.range.high[count] + 1;
    if (narrow(s, &lower)) queue[s->open++] = lower;
    if (narrow(s, &upper)) queue[s->open++] = upper;
}

/* The number of stints matters most. Then comes a count that is not whole, and then any that is free. */
static void branch(search *s, node n, const double *relaxed) {
    const int *low = n.range.low, *high = n.range.high;
    int count = low[CURRENT_LAPS] < high[CURRENT_LAPS] ? CURRENT_LAPS : MIDDLE_LAPS;
    int whole = fabs(relaxed[count] - round(relaxed[count])) < WHOLE;
    if (whole && low[MIDDLE_LAPS] < high[MIDDLE_LAPS]) count = MIDDLE_LAPS;
    if (low[MIDDLE_STINTS] < high[MIDDLE_STINTS]) count = MIDDLE_STINTS;
    split(s, n, count, relaxed[count]);
}

static void solve_node(search *s, node n, p1_effort *effort) {
    const p1_problem *problem = s->problem;
    double time_s = problem->request->rules.take_flag && s->best.found ? s->best.finish_s : problem->flag_s;
    p1_relaxed relaxed;
    double *counts = relaxed.counts;
    effort->nodes++;
    if (p1_relax(problem, &n.range, n.near_laps, time_s, &relaxed)) {
        s->prices[s->priced++ % PRICES] = price_at(s, relaxed.laps_per_s);
    } else {
        effort->unconverged++;
        for (int i = 0; i < COUNTS; i++) counts[i] = (n.range.low[i] + n.range.high[i]) / 2.0;
    }
    n.near_laps = (int)lround(counts[CURRENT_LAPS]);
    int laps = (int)lround(counts[CURRENT_LAPS] + counts[MIDDLE_LAPS]);
    try_near(s, &n.range, n.near_laps, (int)lround(counts[MIDDLE_STINTS]), laps - n.near_laps);
    if (narrow(s, &n)) branch(s, n, counts);
}

/* So that even a search with no time has a plan if one fits: the previous, the usual and the shortest. */
static node start(search *s, p1_range range) {
    const p1_problem *problem = s->problem;
    const bl_counts *previous = &problem->request->previous;
    int usual = problem->usual_laps;
    price at = price_at(s, usual / problem->middle_s[usual]);
    if (previous->current_laps || previous->middle_stints)
        try_near(s, &range, previous->current_laps, previous->middle_stints, previous->middle_laps);
    int current = clamp(at.current_laps, range.low[CURRENT_LAPS], range.high[CURRENT_LAPS]);
    int stints = (int)least(most(problem->flag_s - problem->current_s[current], 0) / problem->middle_s[usual],
                            range.high[MIDDLE_STINTS]);
    try_near(s, &range, current, stints, stints * usual);
    try_near(s, &range, 0, 0, 0);
    return (node){range, current, most_laps(s, &range, &at)};
}

static node take_best(search *s) {
    int first = 0;
    for (int i = 1; i < s->open; i++)
        if (queue[i].most_laps > queue[first].most_laps) first = i;
    node n = queue[first];
    queue[first] = queue[--s->open];
    return n;
}

p1_plan p1_search(const p1_problem *problem, p1_range range, p1_plan to_beat, p1_effort *effort) {
    search s = {.problem = problem, .fits = &problem->maps->fits, .best = to_beat};
    effort->cut_short = 0;
    if (!make_consistent(&s, &range)) return to_beat;
    queue[s.open++] = start(&s, range);
    while (s.open > 0) {
        node n = take_best(&s);
        double open_laps = n.most_laps;
        if (!narrow(&s, &n)) continue;
        if (effort->nodes >= problem->request->node_limit || p1_now_s() >= effort->deadline_s) {
            effort->cut_short = 1;
            effort->most_laps = open_laps;
            break;
        }
        solve_node(&s, n, effort);
    }
    return s.best;
}
