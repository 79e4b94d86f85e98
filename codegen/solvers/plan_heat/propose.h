/* The whole numbers of a plan, for a car that may have heat. */
#ifndef PLAN_HEAT_PROPOSE_H
#define PLAN_HEAT_PROPOSE_H

#include "../plan/improve.h"

/* As bl_programme. If heat touches the plan that it gives, the task becomes hot, and the programme runs again on maps
 * that allow for heat. */
int bl_propose(bl_task *task, bl_effort *effort, bl_draft *draft);

/* The prices that the last proposal of a hot task was made with. */
void bl_proposed_prices(double s_per_j[BL_PARTS]);

/* Improves the last proposal, and its rivals with other numbers of stops.
 * The time that this wins may bring a lap more, and another proposal. */
bl_improvement bl_improve_proposals(const bl_task *task, bl_effort *effort, bl_draft *draft);

#endif
