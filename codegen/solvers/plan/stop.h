/* A stop: plugging in, charging along the curve, and the rules on both. */
#ifndef PLAN_STOP_H
#define PLAN_STOP_H

#include "numbers.h"
#include "task.h"

typedef struct {
    double connect_s, charge_s; /* standing before the charge, and plugged in */
    double leave_ect;
    double slowness; /* the charger's peak power over the most to ask of it; zero for no cap */
    double peak_c;   /* of the battery */
} bl_stop;

static inline double bl_clock_s(const bl_task *task, double level_ect) {
    return interpolate(task->level_ect, task->clock_s, BL_CURVE_KNOTS, level_ect);
}

/* The time that a unit of energy takes on the charger, from a knot of its curve on. */
static inline double bl_taper(const bl_task *task, int knot) {
    return slope_from(task->level_ect, task->clock_s, BL_CURVE_KNOTS, knot);
}

/* The level after a time on the charger. */
double bl_charged_ect(const bl_task *task, double level_ect, double charge_s);

/* The least time plugged in. `under_way` is for the stop that the car stands in. */
double bl_least_charge_s(const bl_task *task, int under_way);

/* The shortest stop that the rules allow and that leaves with at least `wanted_ect`. */
bl_stop bl_shortest_stop(const bl_task *task, double arrive_ect, double wanted_ect, int under_way);

#endif
