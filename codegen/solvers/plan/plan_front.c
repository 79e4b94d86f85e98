/* Builds and cuts the fronts of plan_front.h. */
#include "plan_front.h"

#include <math.h>
#include <stddef.h>

void bl_clip(const front *whole, int axis, double low, double high, front *part) {
    part->count = 0;
    if (whole->count == 0 || low > high) return;
    int rising = whole->at[0].on[axis] <= whole->at[whole->count - 1].on[axis];
    double ends[2] = {rising ? low : high, rising ? high : low};
    for (int i = 0; i < whole->count; i++) {
        const point *p = &whole->at[i];
        for (int end = 0; i > 0 && end < 2; end++)
            if (crosses(p - 1, p, axis, ends[end])) part->at[part->count++] = between(p - 1, p, axis, ends[end]);
        if (p->on[axis] >= low - ROUNDING && p->on[axis] <= high + ROUNDING) part->at[part->count++] = *p;
    }
}

void bl_on_the_curve(const bl_task *task, const front *plain, front *timed) {
    const double *level_s = task->level_s, *clock_s = task->clock_s;
    timed->count = 0;
    for (int i = 0, knot = 1; i < plain->count; i++) {
        const point *p = &plain->at[i];
        for (; knot < task->knots - 1 && level_s[knot] < p->on[LEVEL]; knot++)
            if (i > 0) {
                timed->at[timed->count] = between(p - 1, p, LEVEL, level_s[knot]);
                timed->at[timed->count++].on[CLOCK] = clock_s[knot];
            }
        double share = (p->on[LEVEL] - level_s[knot - 1]) / (level_s[knot] - level_s[knot - 1]);
        timed->at[timed->count] = *p;
        timed->at[timed->count++].on[CLOCK] = clock_s[knot - 1] + least(share, 1) * (clock_s[knot] - clock_s[knot - 1]);
    }
}

/* From flat out, each saving is made on the map that loses less by it. */
void bl_current_front(const bl_task *task, int laps, front *timed) {
    const bl_lap_map *base = &task->base, *in = &task->in;
    double to_box_s = task->available_s + task->request->kinetic_s;
    front all, possible;
    all.count = 0;
    for (int b = laps > 1 ? LAST : 0, i = LAST;;) {
        all.at[all.count++] = (point){{[LEVEL] = to_box_s - (laps - 1) * base->charge_s[b] - in->charge_s[i],
                                       [DRIVING] = (laps - 1) * base->time_s[b] + in->time_s[i],
                                       [BUDGET] = base->charge_s[b]}};
        if (b == 0 && i == 0) break;
        --*(i == 0 || (b > 0 && bl_gain(base, b - 1) < bl_gain(in, i - 1)) ? &b : &i);
    }
    bl_clip(&all, LEVEL, task->maps->arrival_s, INFINITY, &possible);
    bl_on_the_curve(task, &possible, timed);
}

point bl_later_point(const bl_task *task, bl_stint_kind kind, double laps, int pace) {
    const bl_lap_extra *out = &task->maps->from_box, *in = &task->maps->to_box;
    double stops = kind == MIDDLE, slower = task->request->corrections.lap_time;
    double used_s = laps * task->base.charge_s[pace] + out->charge_s[pace] + stops * in->charge_s[pace];
    return (point){
        {[LEVEL] = empty_s(task, kind) + used_s,
         [DRIVING] = laps * task->base.time_s[pace] + slower * (out->time_s[pace] + stops * in->time_s[pace]),
         [BUDGET] = task->base.charge_s[pace]}};
}

void bl_later_front(const bl_task *task, bl_stint_kind kind, double laps, front *allowed) {
    front possible;
    allowed->count = 0;
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        point p = bl_later_point(task, kind, laps, i);
        const point *last = i > 0 ? &allowed->at[allowed->count - 1] : NULL;
        if (!last || (p.on[LEVEL] > last->on[LEVEL] && p.on[DRIVING] < last->on[DRIVING]))
            allowed->at[allowed->count++] = p;
        if (p.on[LEVEL] > task->full_s) break;
    }
    bl_clip(allowed, LEVEL, -INFINITY, task->full_s, &possible);
    bl_clip(&possible, DRIVING, -INFINITY, task->limits.stint_s - task->limits.margin_s, allowed);
}
