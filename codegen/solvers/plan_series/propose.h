/* A plan under a series' rules: the search proposes a few, and the cone program improves them. */
#ifndef PLAN_SERIES_PROPOSE_H
#define PLAN_SERIES_PROPOSE_H

#include "../plan/improve.h"

/* As bl_propose in ../plan_heat/propose.h. */
int bl_propose_series(bl_task *task, bl_effort *effort, bl_draft *draft);

/* Of the last proposal: whether another plan came near it, and the prices of heat that it was made with. */
int bl_series_has_rivals(void);
void bl_series_prices(double s_per_j[BL_PARTS]);

bl_improvement bl_improve_series(const bl_task *task, bl_effort *effort, bl_draft *draft);

#endif
