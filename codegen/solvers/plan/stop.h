/* A stop: plugging in, charging along the curve, and the rules on both. */
#ifndef PLAN_STOP_H
#define PLAN_STOP_H

#include "task.h"
#include "terms.h"

typedef struct {
    double connect_s, charge_s; /* standing beside the charge, and plugged in */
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

/* Of a stop that only charges. `under_way` is for the one that the car stands in. */
bl_stop_terms bl_charging_terms(const bl_task *task, double arrive_ect, int under_way);

static inline double bl_most_leave_ect(const bl_stop_terms *terms) {
    return most(least(terms->leave_ect.high, terms->from_ect + terms->most_added_ect), terms->from_ect);
}

/* The shortest stop that takes at least `least_s` and leaves with `wanted_ect`, or as near as the terms allow. */
bl_stop bl_stop_within(const bl_task *task, const bl_stop_terms *terms, double wanted_ect, double least_s);
bl_stop bl_shortest_stop(const bl_task *task, double arrive_ect, double wanted_ect, int under_way);

#endif
