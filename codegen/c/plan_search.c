/* Best-first branch and bound over the counts of a plan.
 *
 * The relaxation gives bounds and says where to branch. Every plan that is kept comes from
 * plan_value.c, so a relaxation that fails to converge costs nodes, never a wrong answer. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <time.h>

#include "plan.h"

#define TOLERANCE_LAPS 1e-5
#define WHOLE 1e-4 /* a relaxed count this near a whole number is taken as whole */
#define MAX_TIME_LEFT_S 1e6

typedef struct {
    bl_box box;
    double bound; /* on the score of its plans */
} node;

typedef struct {
    const bl_maps *maps;
    const bl_request *request;
    double deadline_s;
    int level; /* when taking the flag, the laps of the plans now searched */
    bl_plan best;
    int found, nodes, unconverged, open;
} search;

static node queue[BL_MAX_NODES + 2]; /* a solve takes one node out and puts at most two in */

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static double flat_out_s(const bl_maps *maps) { return maps->base.time_s[BL_LAP_PIECES - 1]; }

static int whole_laps(const bl_plan *plan) {
    return plan->counts.current_laps + plan->counts.middle_laps + (int)plan->final_laps;
}

/* Higher is better, in laps. When taking the flag it ranks plans of the same number of laps. */
static double finish_score(const search *s, double finish_s) { return -finish_s / flat_out_s(s->maps); }

static double score_to_beat(const search *s) {
    if (!s->found) return -INFINITY;
    if (!s->request->take_flag) return s->best.laps;
    if (whole_laps(&s->best) != s->level) return whole_laps(&s->best) > s->level ? INFINITY : -INFINITY;
    return finish_score(s, s->best.finish_s);
}

static void keep_if_better(search *s, const bl_plan *plan) {
    int more_laps = whole_laps(plan) - whole_laps(&s->best);
    int better = s->request->take_flag ? more_laps > 0 || (more_laps == 0 && plan->finish_s < s->best.finish_s)
                                       : plan->laps > s->best.laps;
    if (better || !s->found) s->best = *plan;
    s->found = 1;
}

static int try_counts(search *s, bl_counts counts) {
    bl_plan plan;
    int fits = bl_value_with_stops(s->maps, s->request, counts, &plan);
    if (fits) keep_if_better(s, &plan);
    return fits;
}

static int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

static void try_rounded(search *s, const bl_box *box, const double *relaxed) {
    int count[BL_COUNTS];
    for (int i = 0; i < BL_COUNTS; i++) count[i] = clamp((int)lround(relaxed[i]), box->low[i], box->high[i]);
    int stints = count[MIDDLE_STINTS];
    int laps = s->request->take_flag ? s->level - count[CURRENT_LAPS] - count[FINAL_LAPS] : count[MIDDLE_LAPS];
    laps = clamp(laps, stints * s->maps->stint_least_laps, stints * s->maps->stint_most_laps);
    try_counts(s, (bl_counts){count[CURRENT_LAPS], stints, laps});
}

/* Stints of the usual length, so that even a search cut short has a plan with stops if one fits. */
static void try_even_stints(search *s, int most_current) {
    int usual = bl_best_stint_laps(s->maps);
    int current = clamp((int)(usual * s->request->available_s / s->maps->final_charge_s), 1, most_current);
    int stints = (int)(bl_flag_s(s->request) / bl_middle_stint_s(s->maps, usual));
    while (current >= 1 && !try_counts(s, (bl_counts){current, stints, stints * usual}))
        --*(stints > 0 ? &stints : &current);
}

static int narrow(bl_box *box, int i, int low, int high) {
    int changed = low > box->low[i] || high < box->high[i];
    if (low > box->low[i]) box->low[i] = low;
    if (high < box->high[i]) box->high[i] = high;
    return changed;
}

/* Narrows each count by the others. Returns 0 if no plan is left. */
static int tighten(const search *s, bl_box *box) {
    static const int lap_counts[] = {CURRENT_LAPS, MIDDLE_LAPS, FINAL_LAPS};
    int least = s->maps->stint_least_laps, most = s->maps->stint_most_laps, *low = box->low, *high = box->high;
    for (int changed = 1; changed;) {
        for (int i = 0; i < BL_COUNTS; i++)
            if (low[i] > high[i]) return 0;
        changed = narrow(box, MIDDLE_STINTS, (low[MIDDLE_LAPS] + most - 1) / most, high[MIDDLE_LAPS] / least);
        changed |= narrow(box, MIDDLE_LAPS, low[MIDDLE_STINTS] * least, high[MIDDLE_STINTS] * most);
        for (int j = 0; j < 3 && s->request->take_flag; j++) {
            int a = lap_counts[(j + 1) % 3], b = lap_counts[(j + 2) % 3];
            changed |= narrow(box, lap_counts[j], s->level - high[a] - high[b], s->level - low[a] - low[b]);
        }
    }
    return 1;
}

/* Whether even the slowest last lap of a box, ending no earlier than its bound, starts after the flag. */
static int misses_flag(const search *s, const node *n, int final_laps) {
    double latest_s = bl_flag_s(s->request) + bl_last_lap_s(s->maps, final_laps);
    return s->request->take_flag && n->bound < finish_score(s, latest_s);
}

static int can_win(const search *s, const node *n) {
    return n->bound > score_to_beat(s) + TOLERANCE_LAPS && !misses_flag(s, n, n->box.high[FINAL_LAPS]);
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

static void split(search *s, node n, int i, double at) {
    node upper = n;
    n.box.high[i] = clamp((int)floor(at), n.box.low[i], n.box.high[i] - 1);
    upper.box.low[i] = n.box.high[i] + 1;
    push(s, n);
    push(s, upper);
}

static void branch(search *s, node n, const double *relaxed) {
    static const int order[] = {MIDDLE_STINTS, CURRENT_LAPS, MIDDLE_LAPS, FINAL_LAPS};
    int counts = s->request->take_flag ? BL_COUNTS : BL_COUNTS - 1;
    /* Only a longer final stint, with its slower last lap, can still start that lap in time. */
    int final = n.box.low[FINAL_LAPS];
    while (final < n.box.high[FINAL_LAPS] && misses_flag(s, &n, final)) final++;
    if (narrow(&n.box, FINAL_LAPS, final, n.box.high[FINAL_LAPS]) && relaxed[FINAL_LAPS] < final - WHOLE) {
        push(s, n);
        return;
    }
    /* A fraction first. Failing that the relaxation is loose here, and any free count will do. */
    for (int any = 0; any <= 1; any++)
        for (int j = 0; j < counts; j++) {
            int i = order[j];
            if (n.box.low[i] < n.box.high[i] && (any || fabs(relaxed[i] - round(relaxed[i])) > WHOLE)) {
                split(s, n, i, relaxed[i] + WHOLE);
                return;
            }
        }
}

static void relax(search *s, node *n, bl_relaxed *relaxed) {
    const bl_request *request = s->request;
    int converged = request->take_flag ? bl_least_time(s->maps, request, &n->box, s->level, relaxed)
                                       : bl_most_laps(s->maps, request, &n->box, request->time_left_s, relaxed);
    s->nodes++;
    if (converged) {
        n->bound = fmin(n->bound, request->take_flag ? finish_score(s, relaxed->value) : relaxed->value);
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
        if (s->nodes >= s->request->node_limit || now_s() > s->deadline_s) {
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
static int search_stops(search *s, int most_current, double *most_laps) {
    const bl_maps *maps = s->maps;
    const bl_request *request = s->request;
    double slowest_s = bl_last_lap_s(maps, maps->final_most_laps);
    double time_s = request->take_flag ? bl_flag_s(request) + slowest_s : request->time_left_s;
    int usual = bl_best_stint_laps(maps);
    int stints = (int)(time_s * usual / bl_middle_stint_s(maps, usual) / maps->stint_least_laps);
    bl_box box = {{1, 0, 0, request->take_flag != 0},
                  {most_current, stints, stints * maps->stint_most_laps, maps->final_most_laps}};
    double laps_bound = time_s / fmin(flat_out_s(maps), maps->final_lap_s) + 2;
    bl_bound_prepare(maps, request);
    if (!request->take_flag) return explore(s, (node){box, laps_bound}, most_laps);

    bl_relaxed relaxed;
    s->nodes++;
    if (bl_most_laps(maps, request, &box, time_s, &relaxed))
        laps_bound = relaxed.value + TOLERANCE_LAPS;
    else
        s->unconverged++;
    for (s->level = (int)laps_bound; s->level >= 2 && score_to_beat(s) < INFINITY; s->level--) {
        double bound;
        if (explore(s, (node){box, 0}, &bound)) continue;
        double late_s = fmax(-bound * flat_out_s(maps) - request->time_left_s, 0);
        *most_laps = fmax(s->level - late_s / maps->base.time_s[0], s->level - 1);
        return 0;
    }
    return 1;
}

static bl_status best_plan(const bl_maps *maps, const bl_request *request, bl_plan *plan) {
    search s = {.maps = maps, .request = request, .deadline_s = now_s() + request->time_limit_s};
    int most_current = bl_most_current_laps(maps, request), complete = 1;
    double most_laps = 0;
    s.found = bl_value_without_stop(maps, request, &s.best);
    if (most_current > 0) {
        try_counts(&s, request->previous);
        try_even_stints(&s, most_current);
        if (request->time_left_s + request->flag_delay_s > 0) complete = search_stops(&s, most_current, &most_laps);
    } else if (!request->take_flag && s.best.finish_s < request->time_left_s - 1e-6) {
        s.found = 0; /* stranded on the circuit, with time left */
    }
    *plan = s.best;
    plan->gap_laps = complete ? 0 : fmax(most_laps - s.best.laps, 0);
    plan->nodes = s.nodes;
    plan->unconverged_nodes = s.unconverged;
    return !s.found ? BL_GET_HOME : complete ? BL_OK : BL_LIMIT;
}

static int rises(const double *values, int count) {
    for (int i = 1; i < count; i++)
        if (!(values[i] > values[i - 1])) return 0;
    return 1;
}

static int valid(const bl_maps *maps, const bl_request *r) {
    double sum = maps->full_charge_s + maps->final_start_s + maps->final_knee_laps + r->flag_delay_s;
    for (int i = 0; i < BL_LAP_PIECES; i++) sum += maps->base.time_s[i] + maps->in.time_s[i];
    for (int i = 0; i < BL_CURVE_KNOTS; i++) sum += maps->curve_to_full_s[i];
    for (int i = 0; i < 9; i++) sum += maps->stint_root[i / 3][i % 3];
    return isfinite(sum) && rises(maps->base.charge_s, BL_LAP_PIECES) && rises(maps->in.charge_s, BL_LAP_PIECES) &&
           rises(maps->curve_level_s, BL_CURVE_KNOTS) && maps->base.charge_s[0] > 0 && flat_out_s(maps) > 0 &&
           maps->stint_least_laps >= 1 && maps->stint_most_laps >= maps->stint_least_laps &&
           maps->final_most_laps >= 1 && maps->final_lap_s > 0 && maps->final_saving_s >= 0 &&
           maps->final_charge_s > 0 && fabs(r->time_left_s) + fabs(r->flag_delay_s) < MAX_TIME_LEFT_S &&
           fabs(r->available_s) + fabs(r->kinetic_s) < MAX_TIME_LEFT_S && r->node_limit >= 1 && r->node_limit <= BL_MAX_NODES &&
           r->time_limit_s >= 0;
}

bl_status bl_plan_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan) {
    if (!valid(maps, request)) return BL_BAD_INPUT;
    bl_status status = best_plan(maps, request, plan);
    if (status != BL_GET_HOME) return status;

    /* The slowest in-lap, and then the best race from an empty battery if there is time for one. */
    bl_request home = *request;
    home.available_s = maps->in.charge_s[0] - request->kinetic_s;
    home.force_stop = 1;
    if (request->available_s >= home.available_s || best_plan(maps, &home, plan) == BL_GET_HOME)
        *plan = (bl_plan){.laps = fmin(fmax(request->time_left_s, 0) / maps->in.time_s[0], 1),
                          .finish_s = maps->in.time_s[0],
                          .stops = 1,
                          .counts = {1, 0, 0},
                          .in_charge_s = maps->in.charge_s[0],
                          .price = (maps->in.time_s[0] - maps->in.time_s[1]) /
                                   (maps->in.charge_s[1] - maps->in.charge_s[0])};
    return BL_GET_HOME;
}
