/* The rules on the time of a stint and on the pit lane, with their margin. */
#ifndef PLAN_RULES_H
#define PLAN_RULES_H

#include "stint.h"

#define THIN_MARGIN 0.2 /* the share of the margin that is left when the whole of it cannot be kept */

typedef struct {
    double low, high;
} bl_span;

/* The longest that a stint may drive. */
double bl_longest_s(const bl_task *task, bl_stint_kind kind);

/* The first span of time, from `time_s` on, in which the car may reach its box. It may start before `time_s`. */
bl_span bl_open_span(const bl_task *task, double time_s);

/* The spans of energy on which a current stint keeps the rules and reaches the box. Returns their number. */
#define MOST_SPANS (BL_CLOSURES + 2)
int bl_current_spans(const bl_task *task, int laps, const bl_curve *curve, bl_span used_ect[MOST_SPANS]);

#endif
