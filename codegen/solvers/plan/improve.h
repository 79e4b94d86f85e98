/* What follows the dynamic programme: the cone program, and then branch and bound. */
#ifndef PLAN_IMPROVE_H
#define PLAN_IMPROVE_H

#include "branch.h"

typedef struct {
    bl_method method;
    bl_worth worth;
    double gap_s;
} bl_improvement;

#define NO_IMPROVEMENT ((bl_improvement){BL_DYNAMIC_PROGRAMME, NO_WORTH, 0})

bl_improvement bl_improve(const bl_task *task, bl_effort *effort, bl_draft *draft);

/* Its second half. */
void bl_branch(const bl_task *task, bl_effort *effort, bl_draft *draft, bl_improvement *found);

#endif
