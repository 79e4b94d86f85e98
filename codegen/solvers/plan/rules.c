#include "rules.h"

double bl_longest_s(const bl_task *task, bl_stint_kind kind) {
    const bl_limits *limits = &task->limits;
    return (kind == CURRENT || kind == NO_STOP ? limits->current_s : limits->stint_s) - limits->margin_s;
}

static bl_span open_span(const bl_task *task, double time_s, double margin_s) {
    bl_span open = {-INFINITY, INFINITY};
    for (int i = task->limits.first_closure; i < task->closures; i++) {
        double closes_s = task->closed_from_s[i] - margin_s;
        if (most(time_s, open.low) <= closes_s + ROUNDING) return (bl_span){open.low, closes_s};
        open.low = most(open.low, task->closed_until_s[i] + margin_s);
    }
    return open;
}

bl_span bl_open_span(const bl_task *task, double time_s) { return open_span(task, time_s, task->limits.margin_s); }

/* The car cannot wait on the circuit, so only its pace can meet an open pit lane. */
static int spans_within(const bl_task *task, const bl_curve *curve, const bl_terms *terms, double margin_s,
                        bl_span *used_ect) {
    double most_ect = least(least(task->available_ect - task->empty_ect, terms->most_ect), bl_flat_out_ect(curve));
    if (most_ect < curve->used_ect[0] - ROUNDING) return 0;
    double from_s = most(bl_driving_s(curve, most_ect), most(terms->driving_s.low, terms->ends_s.low));
    double latest_s = least(curve->driving_s[0], task->limits.current_s - margin_s);
    latest_s = least(latest_s, least(terms->driving_s.high, terms->ends_s.high));
    int count = 0;
    while (count < MOST_SPANS) {
        bl_span open = open_span(task, from_s, margin_s);
        from_s = most(from_s, open.low);
        if (from_s > latest_s) break;
        double until_s = most(least(open.high, latest_s), from_s);
        used_ect[count++] = (bl_span){bl_used_within(curve, until_s), bl_used_within(curve, from_s)};
        from_s = open.high + 2 * ROUNDING;
    }
    return count;
}

int bl_current_spans(const bl_task *task, int laps, const bl_curve *curve, const bl_terms *terms,
                     bl_span used_ect[MOST_SPANS]) {
    if (laps < task->limits.earliest_stop || laps > task->limits.latest_stop) return 0;
    if (laps == 0) {
        used_ect[0] = (bl_span){0, 0};
        return 1;
    }
    int count = spans_within(task, curve, terms, task->limits.margin_s, used_ect);
    /* On an in-lap it is too late to stop a lap sooner, so a little lost time may come out of the margin. */
    if (count > 0 || laps > 1) return count;
    return spans_within(task, curve, terms, THIN_MARGIN * task->limits.margin_s, used_ect);
}
