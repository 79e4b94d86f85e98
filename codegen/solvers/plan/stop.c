#include "stop.h"

double bl_charged_ect(const bl_task *task, double level_ect, double charge_s) {
    if (charge_s <= 0) return level_ect;
    double clock_s = bl_clock_s(task, level_ect) + charge_s;
    return most(level_ect, interpolate(task->clock_s, task->level_ect, BL_CURVE_KNOTS, clock_s));
}

bl_stop_terms bl_charging_terms(const bl_task *task, double arrive_ect, int under_way) {
    const bl_request *request = task->request;
    return (bl_stop_terms){
        .fixed_s = under_way ? 0 : task->connect_s,
        .least_s = most(request->rules.min_stop_s - (under_way ? request->stood_s : task->connect_s), 0),
        .from_ect = arrive_ect,
        .most_added_ect = INFINITY,
        .leave_ect = {request->rules.charging == BL_CHARGE_FULL ? task->full_ect : -INFINITY, task->full_ect}};
}

bl_stop bl_stop_within(const bl_task *task, const bl_stop_terms *terms, double wanted_ect, double least_s) {
    double most_ect = bl_most_leave_ect(terms), charge_s = most(most(terms->least_s, terms->rest_s), least_s);
    double leave_ect = least(bl_charged_ect(task, terms->from_ect, charge_s - terms->idle_s), most_ect);
    wanted_ect = least(most(wanted_ect, terms->leave_ect.low), most_ect);
    if (leave_ect < wanted_ect - (terms->idle_s > 0) * ROUNDING) {
        leave_ect = wanted_ect;
        charge_s = most(charge_s, terms->idle_s + bl_clock_s(task, wanted_ect) - bl_clock_s(task, terms->from_ect));
    }
    return (bl_stop){terms->fixed_s, charge_s, .leave_ect = leave_ect};
}

bl_stop bl_shortest_stop(const bl_task *task, double arrive_ect, double wanted_ect, int under_way) {
    bl_stop_terms terms = bl_charging_terms(task, arrive_ect, under_way);
    return bl_stop_within(task, &terms, wanted_ect, 0);
}
