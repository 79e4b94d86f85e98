/* Branch and bound over the laps of the first window, each within a lap of the dynamic programme's. It finds what
 * the grid misjudged among near ties. The cone program bounds each node, with the laps as real numbers. */
#ifndef PLAN_BRANCH_H
#define PLAN_BRANCH_H

#include "cone.h"

typedef struct {
    int improved;
    int at_the_edge; /* a stint changed by as many laps as it may */
    bl_worth worth; /* in the improved plan */
    double gap_s; /* what the nodes that a limit left open might win; zero if there are none */
} bl_branched;

bl_branched bl_branch_and_bound(const bl_task *task, bl_effort *effort, bl_draft *draft);

/* The most that the cone program and branch and bound may win, as one solve models it. */
double bl_promise_s(const bl_task *task, bl_effort *effort, const bl_draft *draft);

#endif
