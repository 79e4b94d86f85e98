/* What a search has spent, and whether it may go on. */
#ifndef PLAN_EFFORT_H
#define PLAN_EFFORT_H

typedef struct {
    double deadline_s;
    int out_of_time; /* or of memory: a part of the search was left out */
    int nodes, cone_solves, unconverged;
} bl_effort;

bl_effort bl_effort_within(double time_limit_s);
int bl_out_of_time(bl_effort *effort); /* ask only where the answer cuts the search short */

#endif
