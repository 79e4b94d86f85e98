/* Finds where a limit is just kept. */
#ifndef PLAN_HEAT_CROSSING_H
#define PLAN_HEAT_CROSSING_H

#define NEAR 1e-4 /* in seconds or kelvin */

typedef double bl_excess(void *context, double at);

/* The point nearest to `wanted`, on the way to `safe`, at which the excess is not positive; `safe` if there is none.
 * The last call of `excess` is at that point, so what it leaves in the context holds there. */
double bl_crossing(bl_excess *excess, void *context, double wanted, double safe);

#endif
