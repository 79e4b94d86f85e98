#include "leg.h"

#include "rules.h"
#include "stop.h"

/* Both curves are straight between their knots, so the best level is at a knot of one. This walks up them all. */
bl_leg bl_leg_to(const bl_task *task, bl_stint_kind kind, const bl_curve *curve, double end_ect) {
    const bl_choice none = {INFINITY, INFINITY};
    const double *used_ect = curve->used_ect, *level_ect = task->level_ect;
    bl_leg leg = {end_ect, none, none};
    double start_ect = end_ect + bl_used_within(curve, bl_longest_s(task, kind)), last_s = INFINITY;
    if (start_ect > task->full_ect) return leg;
    int pace = knot_below(used_ect, curve->count, start_ect - end_ect);
    int knot = knot_below(level_ect, BL_CURVE_KNOTS, start_ect);
    double gain = slope_from(used_ect, curve->driving_s, curve->count, pace);
    double taper = bl_taper(task, knot);
    for (;;) {
        double time_s = task->clock_s[knot] + taper * (start_ect - level_ect[knot]) + curve->driving_s[pace] +
                        gain * (start_ect - end_ect - used_ect[pace]);
        if (time_s < leg.best.time_s)
            leg = (bl_leg){end_ect, {start_ect, time_s}, none};
        else if (time_s < last_s && time_s < leg.higher.time_s)
            leg.higher = (bl_choice){start_ect, time_s};
        last_s = time_s;

        if (pace + 1 == curve->count || knot + 1 == BL_CURVE_KNOTS) return leg;
        start_ect = least(end_ect + used_ect[pace + 1], level_ect[knot + 1]);
        if (start_ect == level_ect[knot + 1])
            taper = bl_taper(task, ++knot);
        else
            gain = slope_from(used_ect, curve->driving_s, curve->count, ++pace);
    }
}
