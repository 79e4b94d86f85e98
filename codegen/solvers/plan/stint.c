#include "stint.h"

bl_cost bl_stint_at_pace(const bl_task *task, bl_stint_kind kind, double laps, int pace) {
    const bl_paces *base = &task->base, *out = &task->from_box, *in = &task->to_box;
    double outs = kind != NO_STOP, ins = kind == MIDDLE;
    return (bl_cost){laps * base->used_ect[pace] + outs * out->used_ect[pace] + ins * in->used_ect[pace],
                     laps * base->time_s[pace] + outs * out->time_s[pace] + ins * in->time_s[pace]};
}

/* Leaves out a pace that is no quicker than the one before, as in a very short stint. */
static void add_knot(bl_curve *curve, bl_cost cost, double lap_ect) {
    int i = curve->count;
    if (i > 0 && (cost.used_ect <= curve->used_ect[i - 1] || cost.driving_s >= curve->driving_s[i - 1])) return;
    curve->used_ect[i] = cost.used_ect;
    curve->driving_s[i] = cost.driving_s;
    curve->lap_ect[i] = lap_ect;
    curve->count++;
}

/* The in-lap has a map of its own. Each step towards flat out is taken on the map that wins more by it. */
static void add_current_knots(const bl_task *task, double laps, bl_curve *curve) {
    const bl_paces *base = &task->base, *in = &task->in;
    for (int pace = 0, in_pace = 0;;) {
        bl_cost cost = {(laps - 1) * base->used_ect[pace] + in->used_ect[in_pace],
                        (laps - 1) * base->time_s[pace] + in->time_s[in_pace]};
        add_knot(curve, cost, base->used_ect[pace]);
        if (pace == FLAT_OUT && in_pace == FLAT_OUT) return;
        if (in_pace == FLAT_OUT || (pace < FLAT_OUT && bl_gain(base, pace) > bl_gain(in, in_pace)))
            pace++;
        else
            in_pace++;
    }
}

void bl_stint_curve(const bl_task *task, bl_stint_kind kind, double laps, bl_curve *curve) {
    curve->count = 0;
    if (kind != CURRENT)
        for (int pace = 0; pace < BL_LAP_PIECES; pace++)
            add_knot(curve, bl_stint_at_pace(task, kind, laps, pace), task->base.used_ect[pace]);
    else if (laps > 0)
        add_current_knots(task, laps, curve);
    else
        add_knot(curve, (bl_cost){0, 0}, 0);
}

void bl_crew_curve(const bl_task *task, bl_stint_kind kind, double laps, const bl_terms *terms, bl_curve *curve) {
    bl_stint_curve(task, kind, laps, curve);
    for (int i = 0; i < curve->count && task->series; i++)
        curve->driving_s[i] = bl_with_crew_s(terms, curve->driving_s[i], laps);
}

double bl_used_within(const bl_curve *curve, double driving_s) {
    const double *times_s = curve->driving_s, *used_ect = curve->used_ect;
    if (times_s[0] <= driving_s) return used_ect[0];
    for (int i = 1; i < curve->count; i++)
        if (times_s[i] <= driving_s)
            return used_ect[i] + slope_from(times_s, used_ect, curve->count, i - 1) * (driving_s - times_s[i]);
    return INFINITY;
}

int bl_reaches_the_box(const bl_task *task) {
    return task->available_ect - task->in.used_ect[0] >= task->empty_ect - ROUNDING;
}
