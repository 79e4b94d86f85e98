/* A stop of a car that heat holds back. */
#ifndef PLAN_HEAT_BOX_H
#define PLAN_HEAT_BOX_H

#include "../plan/draft.h"

/* The stop after a stint: to the level that is wanted, at least as long and as gentle as wanted, and more so if the
 * battery would pass its limit in the box or on the out-lap. `next` holds the next stint's phases. */
bl_stop bl_make_stop(const bl_task *task, const bl_draft_stint *last, const bl_stop_terms *terms, bl_stop wanted,
                     const bl_phase *next, double leave_c[BL_PARTS]);

#endif
