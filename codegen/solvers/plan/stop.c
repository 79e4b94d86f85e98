#include "stop.h"

double bl_charged_ect(const bl_task *task, double level_ect, double charge_s) {
    if (charge_s <= 0) return level_ect;
    double clock_s = bl_clock_s(task, level_ect) + charge_s;
    return most(level_ect, interpolate(task->clock_s, task->level_ect, BL_CURVE_KNOTS, clock_s));
}

double bl_least_charge_s(const bl_task *task, int under_way) {
    return most(task->request->rules.min_stop_s - (under_way ? task->request->stood_s : task->connect_s), 0);
}

bl_stop bl_shortest_stop(const bl_task *task, double arrive_ect, double wanted_ect, int under_way) {
    if (task->request->rules.charging == BL_CHARGE_FULL) wanted_ect = task->full_ect;
    double charge_s = bl_least_charge_s(task, under_way), leave_ect = bl_charged_ect(task, arrive_ect, charge_s);
    if (leave_ect < wanted_ect) {
        leave_ect = wanted_ect;
        charge_s = most(charge_s, bl_clock_s(task, wanted_ect) - bl_clock_s(task, arrive_ect));
    }
    return (bl_stop){under_way ? 0 : task->connect_s, charge_s, .leave_ect = leave_ect};
}
