/* Feeds the cvxpygen-generated cone program of model.py, for a window of stints in a row. */
#ifndef PLAN_CONE_H
#define PLAN_CONE_H

#include "draft.h"
#include "effort.h"

#define WINDOW 4 /* stints: all those of an hour. The generated code is unrolled, so it must stay small. */

/* The window keeps the levels at its two ends, and the sum of its laps. */
typedef struct {
    int first;
    double reach; /* how far a level may move, in the energy of a lap; the curves are modelled over that range */
    double fewer[WINDOW], more[WINDOW]; /* the bounds on the change in each stint's laps */
} bl_window;

/* The race time that a unit more would win or cost, at the window's start. */
typedef struct {
    double energy; /* negative if no solve gave the prices */
    double heat_s_per_j[BL_PARTS];
} bl_worth;

#define NO_WORTH ((bl_worth){.energy = -1})

typedef struct {
    double gain_s; /* as modelled */
    int clashes;   /* the bounds leave no plan, and `gain_s` only bounds how badly */
    bl_worth worth;
    double laps[WINDOW], arrive_ect[WINDOW - 1], leave_ect[WINDOW - 1]; /* changes */
    double push_ect[WINDOW];                                            /* beyond the laps at the pace in hand */
    double lap_ect[WINDOW][BL_PHASES], charge_s[WINDOW - 1];            /* more of them, with heat */
} bl_step;

/* Returns 0 if the solve did not converge. */
int bl_cone_solve(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_effort *effort,
                  bl_step *step);

/* Proposes the draft's stints after a step, with their laps rounded. It is still to be driven. */
void bl_take_step(const bl_task *task, const bl_draft *draft, const bl_window *window, const bl_step *step,
                  bl_draft *moved);

#endif
