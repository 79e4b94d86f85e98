/* The rules on the time of a stint and on the pit lane, with their margin. */
#ifndef PLAN_RULES_H
#define PLAN_RULES_H

#include "stint.h"

#define THIN_MARGIN 0.2 /* the share of the margin that is left when the whole of it cannot be kept */

/* The longest that a stint may drive. */
double bl_longest_s(const bl_task *task, bl_stint_kind kind);

static inline double bl_longest_within_s(const bl_task *task, bl_stint_kind kind, const bl_terms *terms) {
    return least(bl_longest_s(task, kind), terms->driving_s.high);
}

/* The first span of time, from `time_s` on, in which the car may reach its box. It may start before `time_s`. */
bl_span bl_open_span(const bl_task *task, double time_s);

/* The spans of energy on which a current stint keeps the rules and reaches the box. Returns their number. */
#define MOST_SPANS (BL_CLOSURES + 2)
int bl_current_spans(const bl_task *task, int laps, const bl_curve *curve, const bl_terms *terms,
                     bl_span used_ect[MOST_SPANS]);

#endif
