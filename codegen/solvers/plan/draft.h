/* A plan in the making. Each search only proposes one: bl_drive alone says what it is worth. */
#ifndef PLAN_DRAFT_H
#define PLAN_DRAFT_H

#include "../plan_heat/parts.h"
#include "finish.h"
#include "stint.h"
#include "stop.h"

#define LATER_PHASES 3 /* of each stint after the current one */

typedef struct {
    double laps, start_ect, end_ect; /* proposed, and then as driven */
    double lap_ect, driving_s;
    double ends_s;  /* at the box or the finish */
    bl_stop before; /* the stop before it, with any wait for the pit lane */
    double end_c[BL_PARTS], peak_c[BL_PARTS];
    bl_phase phases[BL_PHASES]; /* of a hot task; `lap_ect` is then their mean */
} bl_draft_stint;

typedef struct {
    bl_outcome outcome;
    int stops;
    bl_draft_stint stints[BL_MAX_LAPS + 2];
} bl_draft;

static inline bl_stint_kind bl_kind_of(const bl_draft *draft, int stint) {
    if (stint == draft->stops) return stint == 0 ? NO_STOP : FINAL;
    return stint == 0 ? CURRENT : MIDDLE;
}

/* Drives the stints under the rules, as near to the proposed levels as those allow. Returns 0 if it cannot. */
int bl_drive(const bl_task *task, bl_draft *draft);
void bl_copy_draft(bl_draft *to, const bl_draft *from);

#endif
