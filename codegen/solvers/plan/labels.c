#include "labels.h"

int bl_offer(const bl_task *task, bl_labels *labels, bl_label label) {
    if (label.box_s > task->flag_s) return 1;
    if (labels->count + labels->offered == MOST_LABELS) return 0;
    bl_stop stop = bl_shortest_stop(task, label.end_ect, label.end_ect, label.laps == 0);
    label.ready =
        (bl_ready){label.box_s + stop.connect_s + stop.charge_s, stop.leave_ect, bl_clock_s(task, stop.leave_ect)};
    bl_label *offers = &labels->at[labels->count];
    int place = labels->offered++;
    for (; place > 0 && offers[place - 1].ready.level_ect > label.ready.level_ect; place--)
        offers[place] = offers[place - 1];
    offers[place] = label;
    return 1;
}

/* A car can wait in its box and charge, so it matches another if it can have that one's energy by that one's time. */
static int matches(const bl_ready *one, const bl_ready *other) {
    return one->time_s + most(other->clock_s - one->clock_s, 0) <= other->time_s + ROUNDING;
}

void bl_keep_the_best(bl_labels *labels, int done) {
    bl_label *at = labels->at;
    const int first = labels->count;
    for (int i = first; i < first + labels->offered; i++) {
        int matched = labels->count > first && matches(&at[labels->count - 1].ready, &at[i].ready);
        for (int more_stops = first - 1; more_stops >= labels->first[done] && !matched; more_stops--)
            matched = matches(&at[more_stops].ready, &at[i].ready);
        if (matched) continue;
        while (labels->count > first && matches(&at[i].ready, &at[labels->count - 1].ready)) labels->count--;
        at[labels->count++] = at[i];
    }
    labels->offered = 0;
}

void bl_trace_back(const bl_label *last, double final_laps, double start_ect, bl_draft *draft) {
    draft->stops = 0;
    for (const bl_label *label = last; label; label = label->parent) draft->stops++;
    bl_draft_stint *stint = &draft->stints[draft->stops];
    *stint = (bl_draft_stint){.laps = final_laps, .start_ect = start_ect};
    for (const bl_label *label = last; label; label = label->parent)
        *--stint = (bl_draft_stint){.laps = label->laps, .start_ect = label->start_ect, .end_ect = label->end_ect};
}
