/* Takes a plan's levels off the grid with the cone program. Its laps stay. */
#ifndef PLAN_REFINE_H
#define PLAN_REFINE_H

#include "cone.h"

/* Refines the first window, which with heat is the whole race. */
bl_worth bl_refine_start(const bl_task *task, bl_effort *effort, bl_draft *draft);

/* Refines the other windows. Each starts with the last stint of the one before. */
void bl_refine_rest(const bl_task *task, bl_effort *effort, bl_draft *draft);

#endif
