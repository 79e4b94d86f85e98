/* The paper's Problem 1. Each file uses only those before it:
 *
 *   stints.c      the exact time of each kind of stint, from the maps
 *   value.c       the exact value of a plan
 *   relaxation.c  the generated cone program over a range of plans
 *   search.c      the branch and bound
 *   report.c      a plan, written out
 *   solve.c       the checks on a request, and what gives way when no plan fits */
#ifndef BL_PROBLEM_ONE_H
#define BL_PROBLEM_ONE_H

#include "boxlap.h"

/* bl_plan_solve for BL_CHARGE_FITTED. */
bl_status bl_problem_one_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan, bl_stint *stints,
                               int room);

#endif
