#include "local.h"

#define INNER 0.25 /* the share of the reach that the two inner lines span */
#define FAR_LAPS 3 /* stands for no bound: further than a step goes, and near enough to keep the scale */

bl_stint_room bl_all_room(const bl_task *task) {
    double far_s = FAR_LAPS * task->base.time_s[0];
    return (bl_stint_room){.driving_s = far_s, .ends = {-far_s, far_s}};
}

bl_stint_room bl_room_of(const bl_task *task, const bl_draft *draft, int index) {
    const bl_draft_stint *stint = &draft->stints[index];
    bl_stint_kind kind = bl_kind_of(draft, index);
    bl_stint_room room = bl_all_room(task);
    if (kind == CURRENT && stint->laps == 0) return room;
    /* Without heat, the program has rows for the limits that several stints share. */
    const bl_terms *terms = task->hot ? &stint->terms : &NO_TERMS;
    room.driving_s = least(most(bl_longest_within_s(task, kind, terms) - stint->driving_s, 0), room.driving_s);
    if (index == draft->stops) {
        room.spare_ect = least(stint->end_ect, terms->most_ect - (stint->start_ect - stint->end_ect));
        return room;
    }
    /* An in-lap inside the margin may not go deeper into it. */
    bl_span open = bl_open_span(task, stint->ends_s);
    open = (bl_span){most(open.low, stint->terms.ends_s.low), least(open.high, stint->terms.ends_s.high)};
    if (open.low > stint->ends_s + ROUNDING)
        room.ends = (bl_span){0, 0};
    else
        room.ends = (bl_span){most(open.low - stint->ends_s, room.ends.low),
                              least(open.high - stint->ends_s - (kind == MIDDLE) * CLOSING_S, room.ends.high)};
    return room;
}

/* Chords of the charger's clock times `sign`, around a level. Where that is concave, a tangent stands in. */
static bl_level_model model_level(const bl_task *task, double level_ect, double reach_ect, bl_span within,
                                  double sign) {
    bl_level_model m = {.change = {least(most(within.low - level_ect, -reach_ect), 0),
                                   most(least(within.high - level_ect, reach_ect), 0)}};
    const double at[LINES + 1] = {-reach_ect, -INNER * reach_ect, 0, INNER * reach_ect, reach_ect};
    double *slope = m.slope;
    for (int i = 0; i < LINES; i++) {
        /* A chord that would leave the curve slides back onto it. */
        double length = at[i + 1] - at[i], low = most(level_ect + at[i], task->level_ect[0]);
        double high = least(level_ect + at[i + 1], task->full_ect);
        if (high - low < ROUNDING) high = least(low + length, task->full_ect), low = high - INNER * length;
        slope[i] = sign * (bl_clock_s(task, high) - bl_clock_s(task, low)) / (high - low);
    }
    if (slope[1] > slope[2]) slope[1] = slope[2] = (slope[1] + slope[2]) / 2;
    slope[0] = least(slope[0], slope[1]);
    slope[3] = most(slope[3], slope[2]);
    m.offset[0] = (slope[1] - slope[0]) * at[1];
    m.offset[3] = (slope[2] - slope[3]) * at[3];
    return m;
}

bl_stop_model bl_model_stop(const bl_task *task, const bl_draft_stint *after, double reach_ect) {
    double arrive_ect = after[-1].end_ect, leave_ect = after->start_ect, charge_s = after->before.charge_s;
    const bl_stop_terms *terms = &after->box;
    bl_span arrive = {task->empty_ect, task->full_ect}, leave = terms->leave_ect;
    if (task->hot) arrive.low = most(arrive.low, after[-1].start_ect - after[-1].terms.most_ect);
    leave.low = most(leave.low, 0);
    if (task->hot && terms->swaps) leave = (bl_span){leave_ect, leave_ect};
    /* Whatever the levels, a swap takes as long; and a stop that is too short for the charger adds nothing. */
    int idles = charge_s <= terms->idle_s && terms->idle_s > 0;
    double charges = !terms->swaps, standing = most(terms->least_s, task->hot * terms->rest_s) - charge_s;
    double charging_s = bl_clock_s(task, leave_ect) - bl_clock_s(task, arrive_ect) + (idles ? charge_s : terms->idle_s);
    return (bl_stop_model){model_level(task, arrive_ect, reach_ect, arrive, -charges),
                           model_level(task, leave_ect, reach_ect, leave, charges),
                           terms->swaps ? standing : charging_s - charge_s, standing};
}
