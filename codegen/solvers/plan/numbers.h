/* Small arithmetic that the whole planner uses. */
#ifndef PLAN_NUMBERS_H
#define PLAN_NUMBERS_H

#include <math.h>

#define ROUNDING 1e-7 /* in seconds or laps: values this close are the same */

static inline double least(double a, double b) { return a < b ? a : b; } /* unlike fmin, never a call */
static inline double most(double a, double b) { return a > b ? a : b; }
static inline int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }

/* The last knot at or below `at`, or the first. `x` rises. */
static inline int knot_below(const double *x, int count, double at) {
    int knot = 0;
    for (; count > 1; count -= count / 2) knot += x[knot + count / 2] <= at ? count / 2 : 0;
    return knot;
}

/* The slope of the piece that starts at a knot; level after the last. */
static inline double slope_from(const double *x, const double *y, int count, int knot) {
    return knot + 1 < count ? (y[knot + 1] - y[knot]) / (x[knot + 1] - x[knot]) : 0;
}

static inline double interpolate(const double *x, const double *y, int count, double at) {
    int knot = knot_below(x, count, at);
    return y[knot] + slope_from(x, y, count, knot) * most(at - x[knot], 0);
}

#endif
