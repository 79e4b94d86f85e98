#include "task.h"

#include "../plan_heat/parts.h"

static void set_laps(bl_task *task, const bl_maps *maps) {
    double slower = task->request->corrections.lap_time;
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        task->base.used_ect[i] = maps->base.charge_s[i];
        task->base.time_s[i] = slower * maps->base.time_s[i];
        task->in.used_ect[i] = maps->in.charge_s[i] - maps->arrival_s - task->request->kinetic_s;
        task->in.time_s[i] = slower * (maps->in.time_s[i] - maps->connect_s);
        task->to_box.used_ect[i] = maps->to_box.charge_s[i];
        task->to_box.time_s[i] = slower * maps->to_box.time_s[i];
        task->from_box.used_ect[i] = maps->from_box.charge_s[i];
        task->from_box.time_s[i] = slower * maps->from_box.time_s[i];
    }
}

static void set_battery(bl_task *task, const bl_maps *maps) {
    const bl_corrections *by = &task->request->corrections;
    for (int i = 0; i < BL_CURVE_KNOTS; i++) {
        task->level_ect[i] = bl_level_ect(task, maps->curve_level_s[i]);
        task->clock_s[i] = -maps->curve_to_full_s[i] / by->charging;
    }
    task->available_ect = bl_level_ect(task, task->request->available_s);
    task->empty_ect = maps->arrival_s;
    task->full_ect = task->level_ect[BL_CURVE_KNOTS - 1];
    task->connect_s = maps->connect_s;
}

static void add_closure(bl_task *task, double lane_s, double from_s, double until_s) {
    if (until_s <= 0) return;
    task->closed_from_s[task->closures] = from_s + lane_s;
    task->closed_until_s[task->closures++] = until_s + lane_s;
}

static void set_rules(bl_task *task, const bl_maps *maps) {
    const bl_request *request = task->request;
    const bl_rules *rules = &request->rules;
    task->flag_s = most(request->time_left_s + (rules->take_flag ? request->flag_delay_s : 0), 0);
    task->laps_left = rules->laps ? clamp(rules->laps - request->laps_done, 1, BL_MAX_LAPS) : BL_MAX_LAPS + 1;
    const bl_series *series = &rules->series;
    double pace = 1;
    for (int i = 0; i < series->drivers; i++) pace = least(pace, series->driver[i].pace);
    task->most_laps = (int)least(task->flag_s / (pace * task->base.time_s[FLAT_OUT]) + 2, task->laps_left);

    task->longest_stint = BL_MAX_LAPS;
    task->coarse = 0;

    double lane_s = task->lane_s = maps->lane_s * request->corrections.lap_time, now_s = request->elapsed_s;
    task->closures = 0;
    add_closure(task, lane_s, -INFINITY, request->closed_for_s);
    for (int i = 0; i < rules->closures; i++)
        add_closure(task, lane_s, rules->closed_from_s[i] - now_s, rules->closed_until_s[i] - now_s);

    double stint_s = rules->max_stint_s > 0 ? rules->max_stint_s : INFINITY;
    task->limits =
        (bl_limits){.stops = clamp(rules->min_stops - request->stops_made, 0, BL_MAX_LAPS),
                    .earliest_stop = request->in_box ? 0 : clamp(request->earliest_stop, 1, BL_MAX_LAPS),
                    .latest_stop = request->latest_stop ? request->latest_stop
                                   : request->in_box    ? 0
                                                        : BL_MAX_LAPS + 1,
                    .current_s = request->in_box ? INFINITY : stint_s - request->stint_s,
                    .stint_s = stint_s,
                    .margin_s = rules->margin_s,
                    .most_stops = series->limits_stops ? series->max_stops - request->stops_made : BL_MAX_LAPS,
                    .must_change = series->change_last_lap > 0 || series->change_until_s > 0};
}

static int has_series(const bl_request *request) {
    const bl_series *series = &request->rules.series;
    const bl_settled *settled = &request->settled;
    double limits = series->max_charge_s + series->max_stint_charge_s + series->max_race_charge_s +
                    series->max_charging_time_s + request->ledger.penalty_s + settled->charger_out_s;
    return request->rules.charging >= BL_CHARGE_NONE || series->limits_stops || series->drivers || limits > 0 ||
           series->wear_s > 0 || settled->sets_level || (settled->sets_work && settled->work.tyres);
}

void bl_task_prepare(bl_task *task, const bl_maps *maps, const bl_request *request) {
    task->request = request;
    task->series = has_series(request);
    set_laps(task, maps);
    set_battery(task, maps);
    set_rules(task, maps);
    bl_set_parts(task, maps);
}
