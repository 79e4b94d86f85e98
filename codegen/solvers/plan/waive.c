#include "waive.h"

#include "../plan_heat/propose.h"
#include "../plan_series/propose.h"
#include "rules.h"

#define MOST_IDLE_LAPS 2 /* of the slowest: a car that stands on the circuit for longer is no longer racing */

static int attempt(const bl_search *s, bl_limits limits) {
    s->task->limits = limits;
    return (s->task->series ? bl_propose_series : bl_propose)(s->task, s->effort, s->draft);
}

/* How long the drafted car waits for the flag after a time, in its slowest laps. */
static double idle_laps(const bl_search *s, double time_s) {
    const bl_task *task = s->task;
    return s->draft->outcome.laps < task->laps_left ? (task->flag_s - time_s) / task->base.time_s[0] : 0;
}

int bl_strands(const bl_search *s) {
    return idle_laps(s, s->draft->outcome.finish_s + s->draft->outcome.wait_s) > MOST_IDLE_LAPS;
}

/* A margin is not worth a broken rule or a lap of waiting. */
int bl_plan_within(const bl_search *s, bl_limits limits) {
    const double margins_s[] = {limits.margin_s, THIN_MARGIN * limits.margin_s, 0};
    int timed = limits.stops > 0 || limits.first_closure < s->task->closures || limits.stint_s < INFINITY ||
                s->task->request->rules.series.drivers > 0;
    if (!timed || limits.margin_s == 0) return attempt(s, limits);
    int widest = -1;
    for (int i = 0; i < 3; i++) {
        limits.margin_s = margins_s[i];
        if (!attempt(s, limits)) continue;
        if (idle_laps(s, s->draft->outcome.finish_s) <= 1) return 1;
        if (widest < 0) widest = i;
    }
    if (widest < 0) return 0;
    limits.margin_s = margins_s[widest];
    return attempt(s, limits);
}

static bl_limits waived(const bl_search *s, bl_limits limits, int rules) {
    if (rules & BL_MAX_STINT_TIME) limits.current_s = limits.stint_s = INFINITY;
    if (rules & BL_MIN_STOPS) limits.stops = 0;
    if (rules & BL_PIT_LANE) limits.first_closure = s->task->closures;
    return limits;
}

int bl_finishes(const bl_search *s, bl_limits limits, int may_strand) {
    limits.margin_s = 0;
    return attempt(s, limits) && (may_strand || !bl_strands(s));
}

/* Takes back as much of each waived rule as a plan and the time allow. */
static bl_limits least_waived(const bl_search *s, bl_limits asked, int rules, int may_strand) {
    bl_limits kept = waived(s, asked, rules), tried = kept;
    for (tried.first_closure = 1; tried.first_closure < kept.first_closure; tried.first_closure++)
        if (!bl_out_of_time(s->effort) && bl_finishes(s, tried, may_strand)) kept = tried;
    for (int too_many = asked.stops; kept.stops + 1 < too_many && !bl_out_of_time(s->effort);) {
        tried = kept;
        tried.stops = (kept.stops + too_many) / 2;
        if (bl_finishes(s, tried, may_strand))
            kept = tried;
        else
            too_many = tried.stops;
    }
    tried = kept;
    tried.stint_s = asked.stint_s;
    if (!(rules & BL_MAX_STINT_TIME) || !bl_finishes(s, tried, may_strand)) return kept;
    kept = tried;
    for (int laps = 1; laps <= s->task->most_laps && kept.current_s == INFINITY; laps += 1 + laps / 4) {
        tried.current_s = most(asked.current_s, 0) + laps * s->task->in.time_s[FLAT_OUT];
        if (bl_finishes(s, tried, may_strand)) kept = tried;
        if (bl_out_of_time(s->effort)) break;
    }
    return kept;
}

static int finishes_by_breaking(const bl_search *s, bl_limits asked, int rules, int may_strand) {
    return bl_finishes(s, waived(s, asked, rules), may_strand) &&
           bl_plan_within(s, least_waived(s, asked, rules, may_strand));
}

int bl_plan_breaking_least(const bl_search *s, bl_limits asked) {
    if (bl_plan_within(s, asked)) {
        /* A car that a closed pit lane would leave standing on the circuit does better to stop anyway. */
        if (s->task->closures == 0 || !bl_strands(s)) return 0;
        if (finishes_by_breaking(s, asked, BL_PIT_LANE, 0)) return BL_PIT_LANE;
        if (bl_plan_within(s, asked)) return 0;
    }
    static const int fewest_first[] = {1, 2, 4, 1 | 2, 1 | 4, 2 | 4, 1 | 2 | 4};
    int in_force = (asked.stint_s < INFINITY ? BL_MAX_STINT_TIME : 0) | (asked.stops ? BL_MIN_STOPS : 0) |
                   (s->task->closures ? BL_PIT_LANE : 0);
    for (int may_strand = 0; may_strand <= 1; may_strand++)
        for (unsigned i = 0; i < sizeof fewest_first / sizeof *fewest_first; i++) {
            int rules = fewest_first[i];
            if (!(rules & ~in_force) && finishes_by_breaking(s, asked, rules, may_strand)) return rules;
        }
    return -1;
}
