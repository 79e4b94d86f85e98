/* The battery levels at which the dynamic programme lets a stint end, and the legs that end there. */
#ifndef PLAN_GRID_H
#define PLAN_GRID_H

#include "leg.h"

#define MOST_STINT_LAPS 2047

typedef struct {
    int stride; /* in knots of a curve */
    int levels;
    double level_ect[BL_CURVE_KNOTS]; /* rising, from an empty arrival */
    int longest, usual;            /* of the middle stints; the usual one takes the least time for each lap */
    bl_curve curves[MOST_STINT_LAPS + 1];
} bl_grid;

void bl_grid_prepare(const bl_task *task, bl_grid *grid);

/* The most laps that an energy allows. */
int bl_longest_stint(const bl_task *task, double energy_ect);

#endif
