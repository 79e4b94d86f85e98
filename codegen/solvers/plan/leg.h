/* A leg is the rest of a stop and the stint after it. This finds the level to leave at that makes it quickest. */
#ifndef PLAN_LEG_H
#define PLAN_LEG_H

#include "stint.h"

/* A car that has made the shortest stop allowed. It may leave, or go on charging. */
typedef struct {
    double time_s, level_ect, clock_s;
} bl_ready;

typedef struct {
    double start_ect, time_s; /* the level to leave at; the time is infinite if there is none */
} bl_choice;

/* The best levels to start a stint at, given its end. Their times are the charger's clock plus the driving. */
typedef struct {
    double end_ect;
    bl_choice best;
    bl_choice higher; /* the best of any other local minima above it, which only a rising charge curve has */
} bl_leg;

bl_leg bl_leg_to(const bl_task *task, bl_stint_kind kind, const bl_curve *curve, double end_ect);

/* No leg from there ends sooner. */
static inline double bl_leg_bound_s(const bl_leg *leg, const bl_ready *from) {
    return from->time_s - from->clock_s + leg->best.time_s;
}

/* The level to leave at, and the time at which the stint then ends. */
static inline bl_choice bl_drive_leg(const bl_leg *leg, const bl_curve *curve, const bl_ready *from) {
    if (from->level_ect <= leg->best.start_ect) return (bl_choice){leg->best.start_ect, bl_leg_bound_s(leg, from)};
    bl_choice at_once = {from->level_ect, from->time_s + bl_driving_s(curve, from->level_ect - leg->end_ect)};
    bl_choice higher = {leg->higher.start_ect, from->time_s - from->clock_s + leg->higher.time_s};
    return higher.start_ect > from->level_ect && higher.time_s < at_once.time_s ? higher : at_once;
}

#endif
