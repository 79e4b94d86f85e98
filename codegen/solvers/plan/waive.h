/* What gives way when the rules cannot all be kept: first their margin, then as few of them as will do.
 * Each function leaves its plan in `draft`, and the limits that it keeps in the task. */
#ifndef PLAN_WAIVE_H
#define PLAN_WAIVE_H

#include "draft.h"
#include "effort.h"

typedef struct {
    bl_task *task;
    bl_effort *effort;
    bl_draft *draft;
} bl_search;

/* Returns 0 if there is no plan even without the margin. */
int bl_plan_within(const bl_search *s, bl_limits limits);

/* Whether the drafted car would stand on the circuit for long, waiting for the flag. */
int bl_strands(const bl_search *s);

/* Whether there is a plan without the margin. */
int bl_finishes(const bl_search *s, bl_limits limits, int may_strand);

/* Returns the rules that the plan breaks, which may be none; negative if there is no plan at all. */
int bl_plan_breaking_least(const bl_search *s, bl_limits asked);

#endif
