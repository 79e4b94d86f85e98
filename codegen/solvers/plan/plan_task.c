/* Checks a request, and puts it in the terms that the search works in. */
#include <math.h>

#include "plan.h"

#define LONGEST_S 1e6
#define MOST_FACTOR 10.0

double bl_interpolate(const double *x, const double *y, int count, double at) {
    if (at <= x[0]) return y[0];
    if (at >= x[count - 1]) return y[count - 1];
    int low = 0, high = count - 1;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(x[middle] <= at ? &low : &high) = middle;
    }
    return y[low] + (y[high] - y[low]) * (at - x[low]) / (x[high] - x[low]);
}

double bl_lap_s(const bl_lap_map *map, double budget_s) {
    return bl_interpolate(map->charge_s, map->time_s, BL_LAP_PIECES, budget_s);
}

double bl_gain(const bl_lap_map *map, int piece) {
    if (piece >= LAST) return 0;
    return (map->time_s[piece] - map->time_s[piece + 1]) / (map->charge_s[piece + 1] - map->charge_s[piece]);
}

double bl_clock_s(const bl_task *task, double level_s) {
    return bl_interpolate(task->level_s, task->clock_s, task->knots, level_s);
}

double bl_charged_s(const bl_task *task, double level_s, double time_s) {
    return most(level_s, bl_interpolate(task->clock_s, task->level_s, task->knots, bl_clock_s(task, level_s) + time_s));
}

double bl_open_s(const bl_task *task, double time_s, double margin_s) {
    for (int i = task->limits.first_closure; i < task->closures && task->closed_from_s[i] - margin_s < time_s; i++)
        time_s = most(time_s, task->closed_until_s[i] + margin_s);
    return time_s;
}

double bl_closes_s(const bl_task *task, double open_s, double margin_s) {
    for (int i = task->limits.first_closure; i < task->closures; i++)
        if (task->closed_from_s[i] - margin_s >= open_s) return task->closed_from_s[i] - margin_s;
    return INFINITY;
}

int bl_reaches_the_box(const bl_task *task) {
    return task->available_s + task->request->kinetic_s - task->in.charge_s[0] >= task->maps->arrival_s - ROUNDING;
}

static int rises(const double *values, int count, double way) {
    for (int i = 1; i < count; i++)
        if (!(way * (values[i] - values[i - 1]) > 0)) return 0;
    return isfinite(values[0] + values[count - 1]);
}

static int within(double value, double low, double high) { return value >= low && value <= high; }

static int valid_maps(const bl_maps *maps) {
    double sum = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++)
        sum += maps->base.time_s[i] + maps->in.time_s[i] + maps->to_box.charge_s[i] + maps->to_box.time_s[i] +
               maps->from_box.charge_s[i] + maps->from_box.time_s[i];
    return isfinite(sum) && rises(maps->base.charge_s, BL_LAP_PIECES, 1) &&
           rises(maps->in.charge_s, BL_LAP_PIECES, 1) && rises(maps->curve_level_s, BL_CURVE_KNOTS, 1) &&
           rises(maps->curve_to_full_s, BL_CURVE_KNOTS, -1) && maps->base.charge_s[0] > 0 &&
           maps->base.time_s[LAST] > 0 && within(maps->arrival_s, 0, LONGEST_S) &&
           within(maps->connect_s, 0, LONGEST_S) && within(maps->lane_s, 0, LONGEST_S);
}

static int valid_for_fits(const bl_fits *fits, const bl_request *r) {
    double sum = fits->final_start_s + fits->final_knee_laps;
    for (int i = 0; i < 9; i++) sum += fits->stint_root[i / 3][i % 3];
    const bl_corrections *by = &r->corrections;
    return isfinite(sum) && fits->full_charge_s > 0 && fits->final_lap_s > 0 && fits->final_saving_s >= 0 &&
           fits->final_charge_s > 0 && by->energy == 1 && by->lap_time == 1 && by->charging == 1 &&
           by->reserve_s == 0 && r->rules.min_stop_s == 0 && r->rules.max_stint_s == 0;
}

static int valid_rules(const bl_rules *rules) {
    if (!within(rules->closures, 0, BL_CLOSURES)) return 0;
    for (int i = 0; i < rules->closures; i++)
        if (!(rules->closed_from_s[i] < rules->closed_until_s[i]) ||
            (i > 0 && rules->closed_from_s[i] < rules->closed_from_s[i - 1]))
            return 0;
    return within(rules->laps, 0, rules->take_flag ? BL_MAX_LAPS : 0) &&
           (unsigned)rules->charging <= BL_CHARGE_FITTED && within(rules->min_stops, 0, BL_MAX_LAPS) &&
           within(rules->min_stop_s, 0, LONGEST_S) && within(rules->max_stint_s, 0, LONGEST_S) &&
           within(rules->margin_s, 0, LONGEST_S);
}

static int valid_request(const bl_request *r) {
    const bl_corrections *by = &r->corrections;
    const double factors[] = {by->energy, by->lap_time, by->charging};
    const double amounts[] = {r->time_left_s, r->flag_delay_s, r->available_s, r->kinetic_s, r->elapsed_s,
                              r->stint_s,     r->closed_for_s, r->stood_s,     by->reserve_s};
    for (unsigned i = 0; i < sizeof factors / sizeof *factors; i++)
        if (!within(factors[i], 1 / MOST_FACTOR, MOST_FACTOR)) return 0;
    for (unsigned i = 0; i < sizeof amounts / sizeof *amounts; i++)
        if (!within(amounts[i], -LONGEST_S, LONGEST_S)) return 0;
    return valid_rules(&r->rules) && r->laps_done >= 0 && r->stops_made >= 0 && r->earliest_stop >= 0 &&
           r->latest_stop >= 0 && !(r->in_box && (r->earliest_stop || r->latest_stop)) &&
           within(r->node_limit, 1, BL_MAX_NODES) && r->time_limit_s >= 0;
}

/* Keeps only the knots at which the power changes. */
static void set_curve(bl_task *task) {
    const double *level_s = task->maps->curve_level_s, *to_full_s = task->maps->curve_to_full_s;
    const bl_corrections *by = &task->request->corrections;
    double last_taper = 0;
    task->knots = 0;
    task->tapers_only = 1;
    for (int i = 0; i < BL_CURVE_KNOTS; i++) {
        double taper = INFINITY;
        if (i + 1 < BL_CURVE_KNOTS) taper = (to_full_s[i] - to_full_s[i + 1]) / (level_s[i + 1] - level_s[i]);
        if (i > 0 && fabs(taper - last_taper) < ROUNDING) continue;
        task->tapers_only &= taper > last_taper;
        last_taper = taper;
        task->level_s[task->knots] = (level_s[i] - by->reserve_s) / by->energy;
        task->clock_s[task->knots++] = -to_full_s[i] / by->charging;
    }
    double empty_s = bl_clock_s(task, task->maps->arrival_s);
    for (int i = 0; i < task->knots; i++) task->clock_s[i] -= empty_s;
    task->full_s = task->level_s[task->knots - 1];
    task->full_clock_s = task->clock_s[task->knots - 1];
}

static void add_closure(bl_task *task, double from_s, double until_s) {
    double lane_s = task->maps->lane_s * task->request->corrections.lap_time;
    if (until_s <= 0) return;
    task->closed_from_s[task->closures] = from_s + lane_s;
    task->closed_until_s[task->closures++] = until_s + lane_s;
}

static void set_rules(bl_task *task) {
    const bl_request *request = task->request;
    const bl_rules *rules = &request->rules;
    task->stand_s = most(rules->min_stop_s - task->maps->connect_s, 0);
    task->first_stand_s = request->in_box ? most(rules->min_stop_s - request->stood_s, 0) : task->stand_s;
    task->flag_s = most(request->time_left_s + (rules->take_flag ? request->flag_delay_s : 0), 0);
    task->laps_left = rules->laps ? clamp(rules->laps - request->laps_done, 1, BL_MAX_LAPS) : BL_MAX_LAPS + 1;
    task->most_laps = (int)least(task->flag_s / task->base.time_s[LAST] + 2, task->laps_left);
    task->closures = 0;
    add_closure(task, -INFINITY, request->closed_for_s);
    for (int i = 0; i < rules->closures; i++)
        add_closure(task, rules->closed_from_s[i] - request->elapsed_s, rules->closed_until_s[i] - request->elapsed_s);
    double stint_s = rules->max_stint_s > 0 ? rules->max_stint_s : INFINITY;
    task->limits = (bl_limits){.stops = clamp(rules->min_stops - request->stops_made, 0, BL_MAX_LAPS),
                               .current_s = request->in_box ? INFINITY : stint_s - request->stint_s,
                               .stint_s = stint_s,
                               .margin_s = rules->margin_s};
}

int bl_task_prepare(bl_task *task, const bl_maps *maps, const bl_request *request) {
    if (!valid_maps(maps) || !valid_request(request)) return 0;
    if (request->rules.charging == BL_CHARGE_FITTED && !valid_for_fits(&maps->fits, request)) return 0;
    const bl_corrections *by = &request->corrections;
    task->maps = maps;
    task->request = request;
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        task->base.charge_s[i] = maps->base.charge_s[i];
        task->base.time_s[i] = maps->base.time_s[i] * by->lap_time;
        task->in.charge_s[i] = maps->in.charge_s[i] - maps->arrival_s;
        task->in.time_s[i] = (maps->in.time_s[i] - maps->connect_s) * by->lap_time;
    }
    task->available_s = (request->available_s - by->reserve_s) / by->energy;
    set_curve(task);
    set_rules(task);
    return task->most_laps <= BL_MAX_LAPS && bl_sweep_has_room(task);
}
