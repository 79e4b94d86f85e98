/* How a race ends: its last stint, the flag, and which of two endings is the better. */
#ifndef PLAN_FINISH_H
#define PLAN_FINISH_H

#include "stint.h"

/* The race before its final stint. */
typedef struct {
    int laps, stops;
    double box_s, leave_s; /* when the last stop starts and ends */
    double leave_ect;
} bl_run_up;

typedef struct {
    int found;
    double laps, finish_s;
    double wait_s; /* more, in the last stop, so that waiting for the flag does not make the final stint too long */
    double final_laps, used_ect, lap_ect; /* of the final stint */
    int late; /* its last lap starts after the flag: a step on the way to a plan, never the plan */
    double crew_s; /* that the driver and the tyres add to the last lap */
} bl_outcome;

static inline double bl_last_lap_s(const bl_task *task, const bl_outcome *outcome) {
    return bl_lap_s(task, outcome->lap_ect) + outcome->crew_s;
}

void bl_set_crew_s(const bl_task *task, const bl_terms *terms, bl_outcome *outcome);

/* The least that a final stint must drive for. Waiting for the flag is time at the wheel too. */
double bl_shortest_final_s(const bl_task *task, const bl_run_up *before, const bl_terms *terms, double laps);

int bl_last_chance(const bl_task *task, const bl_run_up *before);
int bl_takes_the_flag(const bl_task *task, const bl_run_up *before, const bl_outcome *outcome);

/* With `final_laps` under the flag rule. At a time limit it takes as many as it can. */
bl_outcome bl_finish(const bl_task *task, const bl_run_up *before, const bl_terms *terms, int final_laps);
bl_outcome bl_finish_without_stop(const bl_task *task);

/* The race time by which `one` is better than `other`. Infinite for a whole lap more under the flag rule. */
double bl_lead_s(const bl_task *task, const bl_outcome *one, const bl_outcome *other);
double bl_distance(const bl_task *task, const bl_outcome *outcome); /* in laps, at the time limit */

#endif
