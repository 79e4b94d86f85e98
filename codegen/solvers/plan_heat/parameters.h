/* What the files that set the parameters of model.py share. */
#ifndef PLAN_HEAT_PARAMETERS_H
#define PLAN_HEAT_PARAMETERS_H

#include "../plan/local.h"
#include "cone.h"
#include "cpg_solve.h"
#include "drive.h"

/* Sets a parameter that each part has. */
#define SET(part, name, i, value) ((part) == BL_BATTERY ? cpg_update_battery_##name : cpg_update_motor_##name)(i, value)

typedef struct {
    const bl_task *task;
    const bl_draft *draft;
    double reach_ect, pace_reach_ect; /* of a level, and of a lap's energy */
    double reach_k, far;              /* `far` stands for no bound */
    double unit_k[BL_PARTS];          /* of the program's temperatures */
} setting;

static inline int repeats(const bl_draft *draft, int place) {
    return place == REPEATED ? clamp(draft->stops - 2, 1, BL_MAX_LAPS) : 1;
}

/* A plan that is over a limit may not get any hotter there. */
static inline double room(const setting *s, int part, double over_k) {
    return least(most(-over_k, 0) / s->unit_k[part], s->far);
}

static inline double decay(const bl_task *task, int part, double time_s) {
    return exp(-task->parts[part].rate_1ps * time_s);
}

void bl_set_stint(const setting *s, const bl_window *window, int place);
void bl_set_stop(const setting *s, int place); /* the one before a place in the window */

/* Turns the solution's energies for a stint's phases into changes of pace. */
void bl_read_paces(const setting *s, int place, bl_step *step);

#endif
