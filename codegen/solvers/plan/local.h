/* The rules and the charge curve near a plan, as both cone programs take them. */
#ifndef PLAN_LOCAL_H
#define PLAN_LOCAL_H

#include "draft.h"
#include "rules.h"

#define LINES 4
#define WIDE_LAPS 6      /* a shorter stint changes its pace by less than the reach, since its curve bends more */
#define CLOSING_S 0.02   /* kept from a closing pit lane, since the model is not exact and missing it costs a lap */
#define TOLERANCE_S 5e-3 /* of the solver */

#define SET_SPAN(name, i, span) (cpg_update_##name##_low(i, (span).low), cpg_update_##name##_high(i, (span).high))

/* How much more energy and time a stint may take, and how much sooner or later it may end. */
typedef struct {
    double spare_ect, driving_s;
    bl_span ends;
} bl_stint_room;

typedef struct {
    double slope[LINES], offset[LINES];
    bl_span change;
} bl_level_model;

typedef struct {
    bl_level_model arrive, leave;
    double charging, standing; /* the changes in its time at which the charger, and the rules, set it */
} bl_stop_model;

bl_stint_room bl_all_room(const bl_task *task);
bl_stint_room bl_room_of(const bl_task *task, const bl_draft *draft, int index);

/* The stop before a stint. */
bl_stop_model bl_model_stop(const bl_task *task, const bl_draft_stint *after, double reach_ect);

#endif
