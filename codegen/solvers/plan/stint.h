/* Laps, and the stints that they make. The base laps of a stint share one pace, since the lap map is convex. */
#ifndef PLAN_STINT_H
#define PLAN_STINT_H

#include "task.h"
#include "terms.h"

typedef enum {
    CURRENT, /* from the line to the box; from the box it has no laps */
    MIDDLE,  /* from the box to the box */
    FINAL,   /* from the box to the finish */
    NO_STOP  /* from the line to the finish */
} bl_stint_kind;

/* The time-energy curve of a stint: straight between its knots, and level after the last. */
typedef struct {
    int count;
    double used_ect[2 * BL_LAP_PIECES], driving_s[2 * BL_LAP_PIECES];
    double lap_ect[2 * BL_LAP_PIECES]; /* of each base lap */
} bl_curve;

typedef struct {
    double used_ect, driving_s;
} bl_cost;

/* At one knot of the base map, for any kind but CURRENT. */
bl_cost bl_stint_at_pace(const bl_task *task, bl_stint_kind kind, double laps, int pace);
void bl_stint_curve(const bl_task *task, bl_stint_kind kind, double laps, bl_curve *curve);
void bl_crew_curve(const bl_task *task, bl_stint_kind kind, double laps, const bl_terms *terms, bl_curve *curve);

/* The least energy that drives the stint within a time; infinite if none does. */
double bl_used_within(const bl_curve *curve, double driving_s);

static inline double bl_flat_out_ect(const bl_curve *curve) { return curve->used_ect[curve->count - 1]; }

static inline double bl_driving_s(const bl_curve *curve, double used_ect) {
    return interpolate(curve->used_ect, curve->driving_s, curve->count, used_ect);
}

static inline double bl_lap_ect(const bl_curve *curve, double used_ect) {
    return interpolate(curve->used_ect, curve->lap_ect, curve->count, used_ect);
}

static inline double bl_lap_s(const bl_task *task, double lap_ect) {
    return interpolate(task->base.used_ect, task->base.time_s, BL_LAP_PIECES, lap_ect);
}

/* The lap time that more energy wins, from a pace on. */
static inline double bl_gain(const bl_paces *lap, int pace) {
    return -slope_from(lap->used_ect, lap->time_s, BL_LAP_PIECES, pace);
}

int bl_reaches_the_box(const bl_task *task);

#endif
