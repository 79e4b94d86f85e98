/* The best plan under the rules; failing that, the one that breaks them least; failing that, the way home. */
#include <math.h>

#include "../problem_one/problem_one.h"
#include "plan.h"

#define MOST_IDLE_LAPS 2
#define PACE_STRIDE 4
#define MOST_LABELS_AT_ONE_PACE 2048 /* in a longer race, what one battery could carry over hardly counts */
#define LONGEST_OVERRUN_LAPS 1024

static bl_task task;
static bl_draft draft;

typedef struct {
    bl_report report;
    double deadline_s;
    int nodes, unconverged, complete;
} solve;

static void try_pace(solve *s, int pace, bl_outcome *best, int *best_pace) {
    static bl_draft even;
    task.pace = pace;
    bl_tabulate(&task);
    even.outcome = *best;
    if (!bl_sweep_at_one_pace(&task, &even)) return;
    *best = even.outcome;
    *best_pace = pace;
    if (!bl_beats(&task, best, &draft.outcome)) return;
    draft.outcome = *best;
    bl_report_draft(&task, &even, &s->report);
    s->report.plan->method = BL_ONE_PACE;
}

/* Where the rules force stops that the battery does not need, its energy should last over several of them. */
static void carry_energy_over(solve *s) {
    int forced = task.limits.stops > 1 || task.limits.stint_s < INFINITY || task.limits.first_closure < task.closures;
    if (!forced || draft.stops < 2 || task.most_laps * (task.limits.stops + 1) > MOST_LABELS_AT_ONE_PACE) return;
    bl_outcome best = {0};
    int best_pace = ANY_PACE;
    for (int pace = LAST; pace >= 0; pace -= PACE_STRIDE) try_pace(s, pace, &best, &best_pace);
    for (int near = best_pace, pace = near - PACE_STRIDE + 1; best.found && pace < near + PACE_STRIDE; pace++)
        if (pace >= 0 && pace <= LAST && pace != near) try_pace(s, pace, &best, &best_pace);
}

/* Reports the best plan within `limits`, and leaves its outcome in `draft`. Returns 0 if there is none. */
static int attempt(solve *s, bl_limits limits, int search_first) {
    task.limits = limits;
    task.pace = ANY_PACE;
    task.charging = task.request->rules.charging;
    bl_tabulate(&task);
    draft.stops = 0;
    draft.outcome = bl_without_stop(&task);
    bl_searched searched = {0};
    if (search_first && !task.request->in_box) searched = bl_search(&task, s->deadline_s, &draft);
    s->nodes += searched.nodes;
    s->unconverged += searched.unconverged;
    s->complete = !searched.settled || searched.complete;
    if (!searched.settled) bl_sweep(&task, &draft);
    if (draft.outcome.found) bl_report_draft(&task, &draft, &s->report);
    s->report.plan->method = searched.settled ? BL_BRANCH_AND_BOUND : BL_SWEEP;

    /* Arriving empty is best if the charger only tapers and no rule keeps the car standing. Otherwise
     * full charges may carry energy from stop to stop more cheaply. */
    if (task.charging == BL_CHARGE_NEEDED && !(searched.settled && task.tapers_only && task.stand_s == 0)) {
        task.charging = BL_CHARGE_FULL;
        bl_tabulate(&task);
        if (bl_sweep(&task, &draft)) {
            bl_report_draft(&task, &draft, &s->report);
            s->report.plan->method = BL_SWEEP;
        }
        carry_energy_over(s);
    }
    if (!draft.outcome.found) return 0;
    if (!s->complete) s->report.plan->gap_laps = most(searched.most_laps - s->report.plan->laps, 0);
    return 1;
}

/* How long a drafted car that finishes then must wait for the flag, in its slowest laps. */
static double idle_laps(double finish_s) {
    return draft.outcome.laps < task.laps_left ? (task.flag_s - finish_s) / task.base.time_s[0] : 0;
}

/* The reported finish is later than the drafted one by any wait in the box, where a car may stand. */
static int strands(const solve *s) { return idle_laps(s->report.plan->finish_s) > MOST_IDLE_LAPS; }

/* A margin is not worth a broken rule or a lap of waiting. */
static int within(solve *s, bl_limits limits, int search_first) {
    const double margins_s[] = {limits.margin_s, THIN_MARGIN * limits.margin_s, 0};
    int timed =
        limits.stops > 0 || limits.first_closure < task.closures || least(limits.current_s, limits.stint_s) < INFINITY;
    if (!timed || limits.margin_s == 0) return attempt(s, limits, search_first);
    int widest = -1;
    for (int i = 0; i < 3; i++) {
        limits.margin_s = margins_s[i];
        if (!attempt(s, limits, search_first && i == 0)) continue;
        if (idle_laps(draft.outcome.finish_s) <= 1) return 1;
        if (widest < 0) widest = i;
    }
    if (widest < 0) return 0;
    limits.margin_s = margins_s[widest];
    return attempt(s, limits, 0);
}

static bl_limits waived(bl_limits limits, int rules) {
    if (rules & BL_MAX_STINT_TIME) limits.current_s = limits.stint_s = INFINITY;
    if (rules & BL_MIN_STOPS) limits.stops = 0;
    if (rules & BL_PIT_LANE) limits.first_closure = task.closures;
    return limits;
}

static int finishes(solve *s, bl_limits limits, int may_strand) {
    limits.margin_s = 0;
    return attempt(s, limits, 0) && (may_strand || !strands(s));
}

/* Takes back as much of each waived rule as a plan allows. */
static bl_limits least_waived(solve *s, bl_limits asked, int rules, int may_strand) {
    bl_limits kept = waived(asked, rules), tried = kept;
    for (tried.first_closure = 1; tried.first_closure < kept.first_closure; tried.first_closure++)
        if (finishes(s, tried, may_strand)) kept = tried;
    for (int too_many = asked.stops; kept.stops + 1 < too_many;) {
        tried = kept;
        tried.stops = (kept.stops + too_many) / 2;
        if (finishes(s, tried, may_strand))
            kept = tried;
        else
            too_many = tried.stops;
    }
    tried = kept;
    tried.stint_s = asked.stint_s;
    if (!(rules & BL_MAX_STINT_TIME) || !finishes(s, tried, may_strand)) return kept;
    kept = tried;
    for (int laps = 1; laps <= LONGEST_OVERRUN_LAPS && kept.current_s == INFINITY; laps += 1 + laps / 4) {
        tried.current_s = most(asked.current_s, 0) + laps * task.in.time_s[LAST];
        if (finishes(s, tried, may_strand)) kept = tried;
    }
    return kept;
}

/* Returns the rules broken, or 0 if that does not help. */
static int break_rules(solve *s, bl_limits asked) {
    static const int fewest_first[] = {1, 2, 4, 1 | 2, 1 | 4, 2 | 4, 1 | 2 | 4};
    int in_force = (asked.stint_s < INFINITY ? BL_MAX_STINT_TIME : 0) | (asked.stops ? BL_MIN_STOPS : 0) |
                   (task.closures ? BL_PIT_LANE : 0);
    for (int may_strand = 0; may_strand <= 1; may_strand++)
        for (unsigned i = 0; i < sizeof fewest_first / sizeof *fewest_first; i++) {
            int rules = fewest_first[i];
            if ((rules & ~in_force) || !finishes(s, waived(asked, rules), may_strand)) continue;
            within(s, least_waived(s, asked, rules, may_strand), 0);
            return s->report.plan->broken = rules;
        }
    return 0;
}

/* A car that a closed pit lane would leave standing on the circuit does better to stop anyway. */
static int rescued(solve *s, bl_limits asked) {
    if (task.closures == 0 || !strands(s)) return 0;
    if (!finishes(s, waived(asked, BL_PIT_LANE), 0)) {
        within(s, asked, 0);
        return 0;
    }
    within(s, least_waived(s, asked, BL_PIT_LANE, 0), 0);
    return s->report.plan->broken = BL_PIT_LANE;
}

/* The slowest in-lap, and then the best race from an empty battery if there is time for one. */
static void get_home(solve *s, const bl_request *request, bl_limits asked) {
    const double available_s = task.available_s;
    if (!request->in_box && !bl_reaches_the_box(&task)) {
        task.available_s = task.maps->in.charge_s[0] - request->kinetic_s;
        bl_request home = *request;
        home.latest_stop = 1;
        task.request = &home;
        int found = within(s, asked, 1) || break_rules(s, asked);
        task.request = request;
        if (found) return;
    }
    task.available_s = available_s;
    bl_report_way_home(&task, &s->report);
}

bl_status bl_plan_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan, bl_stint *stints, int room) {
    if (request->rules.charging == BL_CHARGE_FITTED) return bl_problem_one_solve(maps, request, plan, stints, room);
    if (!bl_task_prepare(&task, maps, request)) return BL_BAD_INPUT;
    solve s = {.report = {plan, stints, room}, .deadline_s = bl_now_s() + request->time_limit_s};
    const bl_limits asked = task.limits;
    int placed = request->earliest_stop || request->latest_stop;
    bl_status status = BL_GET_HOME;
    if (within(&s, asked, 1))
        status = !placed && rescued(&s, asked) ? BL_BREAKS_RULES : s.complete ? BL_OK : BL_LIMIT;
    else if (placed)
        return BL_NO_PLAN;
    else if (break_rules(&s, asked))
        status = BL_BREAKS_RULES;
    else
        get_home(&s, request, asked);
    plan->nodes = s.nodes;
    plan->unconverged_nodes = s.unconverged;
    return status;
}
