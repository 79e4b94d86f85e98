/* A series' limits near a plan, as rows of the cone program: those that stints share, and those on a stop. */
#ifndef PLAN_SERIES_ROWS_H
#define PLAN_SERIES_ROWS_H

#include "../plan/cone.h"

#define ROWS 6

/* The weighted changes in a window may add up to `room`. Stop `i` follows stint `i`. */
typedef struct {
    double driving[WINDOW], used[WINDOW];
    double stop[WINDOW - 1], arrive[WINDOW - 1], leave[WINDOW - 1];
    double room;
} bl_row;

/* For the window that starts at stint `first`. Returns their number. A step that breaks one that is left out is not
 * taken, since every step is driven. */
int bl_tightest_rows(const bl_task *task, const bl_draft *draft, int first, bl_row rows[ROWS]);

#endif
