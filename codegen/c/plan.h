/* What the parts of the planner share. */
#ifndef BL_PLAN_H
#define BL_PLAN_H

#include "boxlap.h"

/* plan_value.c: the exact value of a plan. Each returns 0 if the plan does not fit the request. */
int bl_value_without_stop(const bl_maps *maps, const bl_request *request, bl_plan *plan);
int bl_value_with_stops(const bl_maps *maps, const bl_request *request, bl_counts counts, bl_plan *plan);

/* The least time for the current stint and its stop. Writes the budgets, the stop and the price to `plan`. */
double bl_current_stint_s(const bl_maps *maps, const bl_request *request, int laps, bl_plan *plan);
double bl_middle_stint_s(const bl_maps *maps, int laps); /* with the stop after it */
double bl_last_lap_s(const bl_maps *maps, int final_laps);
double bl_flag_s(const bl_request *request); /* the latest start of the last lap */
double bl_to_the_box_s(const bl_request *request); /* the whole budget of a stint that ends in the box */
int bl_most_current_laps(const bl_maps *maps, const bl_request *request);

/* plan_bound.c: the cvxpygen-generated relaxation over a box of plans. */
enum { CURRENT_LAPS, MIDDLE_STINTS, MIDDLE_LAPS, FINAL_LAPS, BL_COUNTS };

typedef struct {
    int low[BL_COUNTS], high[BL_COUNTS];
} bl_box;

typedef struct {
    double counts[BL_COUNTS];
    double value;
} bl_relaxed;

void bl_bound_prepare(const bl_maps *maps, const bl_request *request);
int bl_best_stint_laps(const bl_maps *maps); /* the middle stint with the least time for each lap */

/* Each returns 0 if the solve did not converge, and the box must hold a plan. */
int bl_most_laps(const bl_maps *maps, const bl_request *request, const bl_box *box, double time_s,
                 bl_relaxed *relaxed);
int bl_least_time(const bl_maps *maps, const bl_request *request, const bl_box *box, int laps,
                  bl_relaxed *relaxed);

#endif
