/* A stint's choices form a front of driving time against the battery's level at one of its ends. The maps
 * and the charge curve are straight between their knots, so a front is a list of corners. */
#ifndef BL_PLAN_FRONT_H
#define BL_PLAN_FRONT_H

#include "plan.h"

#define MOST_CORNERS (2 * BL_LAP_PIECES + BL_CURVE_KNOTS + 8)

enum { LEVEL, CLOCK, DRIVING, BUDGET, AXES };

typedef struct {
    double on[AXES];
} point;

/* In order of level. */
typedef struct {
    int count;
    point at[MOST_CORNERS];
} front;

static inline point between(const point *a, const point *b, int axis, double value) {
    double share = (value - a->on[axis]) / (b->on[axis] - a->on[axis]);
    point mixed;
    for (int i = 0; i < AXES; i++) mixed.on[i] = a->on[i] + share * (b->on[i] - a->on[i]);
    return mixed;
}

static inline int crosses(const point *a, const point *b, int axis, double value) {
    return (a->on[axis] - value) * (b->on[axis] - value) < 0;
}

static inline double empty_s(const bl_task *task, bl_stint_kind kind) {
    return kind == MIDDLE ? task->maps->arrival_s : 0;
}

void bl_clip(const front *whole, int axis, double low, double high, front *part);
/* Gives each corner its clock, and adds a corner at each knot of the charge curve. */
void bl_on_the_curve(const bl_task *task, const front *plain, front *timed);

/* By the level on arrival. */
void bl_current_front(const bl_task *task, int laps, front *timed);
/* By the level to start at, so as to end empty; without clocks. */
point bl_later_point(const bl_task *task, bl_stint_kind kind, double laps, int pace);
void bl_later_front(const bl_task *task, bl_stint_kind kind, double laps, front *allowed);

#endif
