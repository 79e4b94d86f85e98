/* The best plan of Problem 1; failing that, the one that breaks a rule; failing that, the way home. */
#include <math.h>

#include "parts.h"
#include "problem_one.h"

#define LONGEST_S 1e6
#define MOST_IDLE_LAPS 2 /* of the slowest: a car that stands for longer is no longer racing */

static p1_problem problem;

static int within(double value, double low, double high) { return value >= low && value <= high; }

static int monotone(const double *values, int count, double way) {
    for (int i = 1; i < count; i++)
        if (!(way * (values[i] - values[i - 1]) > 0)) return 0;
    return isfinite(values[0] + values[count - 1]);
}

static int valid_fits(const bl_fits *fits) {
    double per_lap = 0;
    for (int i = 0; i < 9; i++)
        if (!within(fits->stint_root[i / 3][i % 3], -LONGEST_S, LONGEST_S)) return 0;
    for (int i = 0; i < 3; i++) per_lap += fabs(fits->stint_root[i][2]);
    return per_lap > 0 && within(fits->full_charge_s, ROUNDING, LONGEST_S) &&
           within(fits->stint_least_laps, 1, fits->stint_most_laps) && fits->stint_most_laps <= BL_MAX_LAPS &&
           within(fits->final_start_s, -LONGEST_S, LONGEST_S) && within(fits->final_lap_s, ROUNDING, LONGEST_S) &&
           within(fits->final_knee_laps, 0, BL_MAX_LAPS) && within(fits->final_saving_s, 0, LONGEST_S) &&
           within(fits->final_charge_s, ROUNDING, LONGEST_S) && within(fits->final_most_laps, 1, BL_MAX_LAPS);
}

static int valid_maps(const bl_maps *maps) {
    double sum = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++)
        sum += maps->base.time_s[i] + maps->in.time_s[i] + maps->to_box.charge_s[i] + maps->from_box.charge_s[i];
    return isfinite(sum) && monotone(maps->base.charge_s, BL_LAP_PIECES, 1) &&
           monotone(maps->in.charge_s, BL_LAP_PIECES, 1) && monotone(maps->curve_level_s, BL_CURVE_KNOTS, 1) &&
           monotone(maps->curve_to_full_s, BL_CURVE_KNOTS, -1) && maps->base.charge_s[0] > 0 &&
           maps->base.time_s[FLAT_OUT] > 0 && within(maps->arrival_s, 0, LONGEST_S) &&
           within(maps->connect_s, 0, LONGEST_S) && within(maps->lane_s, 0, LONGEST_S) && valid_fits(&maps->fits);
}

static int valid_request(const bl_request *r, double flat_out_s) {
    const bl_rules *rules = &r->rules;
    const bl_corrections *by = &r->corrections;
    const double amounts[] = {r->time_left_s, r->flag_delay_s, r->available_s, r->kinetic_s, r->closed_for_s};
    for (unsigned i = 0; i < sizeof amounts / sizeof *amounts; i++)
        if (!within(amounts[i], -LONGEST_S, LONGEST_S)) return 0;
    int corrected = by->energy != 1 || by->lap_time != 1 || by->charging != 1 || by->reserve_s != 0;
    int timed = rules->min_stop_s != 0 || rules->max_stint_s != 0 || rules->closures != 0;
    int has_room = rules->laps || r->time_left_s + most(r->flag_delay_s, 0) < (BL_MAX_LAPS - 2) * flat_out_s;
    return !corrected && !timed && has_room && within(rules->laps, 0, rules->take_flag ? BL_MAX_LAPS : 0) &&
           within(rules->min_stops, 0, BL_MAX_LAPS) && r->laps_done >= 0 && r->stops_made >= 0 &&
           r->earliest_stop >= 0 && r->latest_stop >= 0 && !(r->in_box && (r->earliest_stop || r->latest_stop)) &&
           within(r->node_limit, 1, BL_MAX_NODES) && r->time_limit_s >= 0;
}

/* The best plan with at least so many stops, and the next after so many laps. A `latest` of 0 is no limit. */
static p1_plan best_plan(int stops, int earliest, int latest, p1_effort *effort) {
    p1_range range = {{(int)most(earliest, problem.shortest_current), (int)most(stops - 1, 0), 0},
                      {latest ? clamp(latest, 0, problem.longest_current) : problem.longest_current, problem.most_laps,
                       problem.most_laps}};
    int must_stop = stops > 0 || latest || problem.request->in_box;
    return p1_search(&problem, range, must_stop ? (p1_plan){0} : p1_without_stop(&problem), effort);
}

/* The fewest laps after which the car finds the pit lane open. */
static int laps_until_open(void) {
    const bl_maps *maps = problem.maps;
    double box_s = problem.request->closed_for_s + maps->lane_s + maps->connect_s;
    if (problem.request->closed_for_s <= 0 || problem.request->in_box) return 0;
    int laps = 1;
    while (laps <= problem.longest_current && p1_current_stint(&problem, laps).driving_s < box_s) laps++;
    return laps;
}

static int strands(const p1_plan *plan) {
    double idle_s = problem.flag_s - plan->finish_s;
    return plan->laps < problem.laps_left && idle_s > MOST_IDLE_LAPS * problem.maps->base.time_s[0];
}

/* Gives up the closure of the pit lane first, and then one compulsory stop after another. */
static p1_plan least_broken(int stops, int open_after, int latest, p1_effort *effort, int *broken) {
    p1_plan plan = best_plan(stops, open_after, latest, effort);
    if (open_after > 1 && (!plan.found || strands(&plan))) plan = best_plan(stops, 0, latest, effort);
    for (int fewer = clamp(stops - 1, -1, problem.most_laps); fewer >= 0 && !plan.found; fewer--)
        plan = best_plan(fewer, 0, latest, effort);
    int too_soon = plan.stops > 0 && plan.counts[CURRENT_LAPS] < open_after;
    *broken = (plan.stops < stops ? BL_MIN_STOPS : 0) | (too_soon ? BL_PIT_LANE : 0);
    return plan;
}

/* The slowest in-lap, when there is no time to race on after it. */
static p1_plan crawl_home(void) {
    double lap_s = problem.maps->in.time_s[0] - problem.maps->connect_s, laps = least(problem.flag_s / lap_s, 1);
    return (p1_plan){.stops = 1,
                     .counts = {1, 0, 0},
                     .laps = problem.request->rules.take_flag ? 1 : laps,
                     .finish_s = lap_s,
                     .last_lap_s = lap_s};
}

bl_status bl_problem_one_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan, bl_stint *stints,
                               int room) {
    if (!valid_maps(maps) || !valid_request(request, maps->base.time_s[FLAT_OUT])) return BL_BAD_INPUT;
    p1_effort effort = {.deadline_s = p1_now_s() + request->time_limit_s};
    p1_prepare(&problem, maps, request, request->available_s);
    int stops = clamp(request->rules.min_stops - request->stops_made, 0, BL_MAX_LAPS), broken = 0;
    int open_after = laps_until_open();
    p1_plan best;
    if (request->earliest_stop || request->latest_stop) {
        best = best_plan(stops, (int)most(request->earliest_stop, open_after), request->latest_stop, &effort);
        if (!best.found) return BL_NO_PLAN;
    } else {
        best = least_broken(stops, open_after, 0, &effort, &broken);
    }
    bl_status status = !best.found ? BL_GET_HOME : broken ? BL_BREAKS_RULES : effort.cut_short ? BL_LIMIT : BL_OK;
    if (!best.found) { /* it is planned as if the battery held just the slowest in-lap */
        p1_prepare(&problem, maps, request, maps->in.charge_s[0] - request->kinetic_s);
        best = least_broken(stops, laps_until_open(), 1, &effort, &broken);
        if (!best.found) best = crawl_home();
    }
    p1_report(&problem, &best, plan, stints, room);
    plan->gap_laps = effort.cut_short ? most(effort.most_laps - plan->laps, 0) : 0;
    plan->broken = broken;
    plan->nodes = plan->cone_solves = effort.nodes;
    plan->unconverged_nodes = effort.unconverged;
    return status;
}
