/* Feeds the cone program with heat, of model.py. Its window is the whole race. */
#ifndef PLAN_HEAT_CONE_H
#define PLAN_HEAT_CONE_H

#include "../plan/cone.h"

#define HOT_LAPS 2 /* by which branch and bound may change a stint */
#define REPEATED 2 /* the place in the window that stands for all stints between the next and the final one */

/* The stint of a draft that a place in the window is modelled on. Past the end of the race it is above `stops`. */
int bl_stint_in_place(const bl_draft *draft, int place);

/* Returns 0 if the solve did not converge. */
int bl_solve_with_heat(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_step *step);
void bl_step_with_heat(const bl_step *step, bl_draft *draft);

#endif
