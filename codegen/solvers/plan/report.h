/* Writes a plan out in the caller's terms: the real car's energy. */
#ifndef PLAN_REPORT_H
#define PLAN_REPORT_H

#include "draft.h"

/* With the price of energy from the slopes of the curves. */
void bl_report(const bl_task *task, const bl_draft *draft, bl_plan *plan, bl_stint *stints, int room);

/* No plan goes further: every lap at its cheapest, on the charger's peak power, and no time lost in the pits. */
double bl_distance_bound(const bl_task *task);

#endif
