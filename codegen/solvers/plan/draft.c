#include "draft.h"

#include <string.h>

#include "../plan_heat/drive.h"
#include "rules.h"

static void spend(const bl_curve *curve, double used_ect, double leave_s, bl_draft_stint *stint) {
    stint->end_ect = stint->start_ect - used_ect;
    stint->lap_ect = bl_lap_ect(curve, used_ect);
    stint->driving_s = bl_driving_s(curve, used_ect);
    stint->ends_s = leave_s + stint->driving_s;
}

static int drive_current(const bl_task *task, bl_draft_stint *stint) {
    bl_curve curve;
    bl_span spans[MOST_SPANS];
    bl_stint_curve(task, CURRENT, stint->laps, &curve);
    int count = bl_current_spans(task, (int)stint->laps, &curve, spans);
    double wanted_ect = task->available_ect - stint->end_ect, used_ect = INFINITY;
    for (int i = 0; i < count; i++) {
        double nearest_ect = least(most(wanted_ect, spans[i].low), spans[i].high);
        if (fabs(nearest_ect - wanted_ect) < fabs(used_ect - wanted_ect)) used_ect = nearest_ect;
    }
    stint->start_ect = task->available_ect;
    if (count > 0) spend(&curve, used_ect, 0, stint);
    return count > 0;
}

/* Makes the stop before a stint, and returns when it ends. */
static double stop_for(const bl_task *task, double least_ect, bl_draft_stint *stint) {
    const bl_draft_stint *last = stint - 1;
    double wanted_ect = least(most(stint->start_ect, least_ect), task->full_ect);
    stint->before = bl_shortest_stop(task, last->end_ect, wanted_ect, last->laps == 0);
    stint->start_ect = stint->before.leave_ect;
    return last->ends_s + stint->before.connect_s + stint->before.charge_s;
}

static int drive_middle(const bl_task *task, bl_draft_stint *stint) {
    bl_curve curve;
    bl_stint_curve(task, MIDDLE, stint->laps, &curve);
    double least_ect = bl_used_within(&curve, bl_longest_s(task, MIDDLE));
    double end_ect = most(stint->end_ect, task->empty_ect), leave_s = stop_for(task, end_ect + least_ect, stint);
    double used_ect = least(most(stint->start_ect - end_ect, least_ect), bl_flat_out_ect(&curve));
    if (stint->laps < 1 || least_ect == INFINITY || stint->start_ect - used_ect < task->empty_ect - ROUNDING) return 0;

    /* The car waits in its box, on the charger, rather than meet a closed pit lane. */
    double box_s = leave_s + bl_driving_s(&curve, used_ect);
    double wait_s = most(bl_open_span(task, box_s).low - box_s, 0);
    if (wait_s == INFINITY) return 0;
    stint->before.charge_s += wait_s;
    stint->start_ect = stint->before.leave_ect = bl_charged_ect(task, stint->start_ect, wait_s);
    spend(&curve, used_ect, leave_s + wait_s, stint);
    return 1;
}

static bl_outcome drive_final(const bl_task *task, bl_draft *draft) {
    bl_draft_stint *final = &draft->stints[draft->stops];
    bl_curve curve;
    bl_stint_curve(task, FINAL, task->request->rules.take_flag ? final->laps : 0, &curve);
    bl_run_up before = {.stops = draft->stops, .box_s = final[-1].ends_s};
    before.leave_s = stop_for(task, bl_used_within(&curve, bl_longest_s(task, FINAL)), final);
    before.leave_ect = final->start_ect;
    for (int i = 0; i < draft->stops; i++) before.laps += (int)draft->stints[i].laps;
    return bl_finish(task, &before, (int)final->laps);
}

int bl_drive(const bl_task *task, bl_draft *draft) {
    if (task->hot) return bl_drive_hot(task, draft, 0);
    bl_outcome *outcome = &draft->outcome;
    bl_draft_stint *final = &draft->stints[draft->stops];
    *outcome = (bl_outcome){0};
    if (draft->stops == 0) {
        *final = (bl_draft_stint){.start_ect = task->available_ect};
        *outcome = bl_finish_without_stop(task);
    } else {
        if (!drive_current(task, &draft->stints[0])) return 0;
        for (int i = 1; i < draft->stops; i++)
            if (!drive_middle(task, &draft->stints[i])) return 0;
        *outcome = drive_final(task, draft);
    }
    final->laps = outcome->final_laps;
    final->end_ect = final->start_ect - outcome->used_ect;
    final->lap_ect = outcome->lap_ect;
    final->ends_s = outcome->finish_s;
    final->driving_s = outcome->finish_s;
    if (draft->stops) final->driving_s -= final[-1].ends_s + final->before.connect_s + final->before.charge_s;
    return outcome->found;
}

void bl_copy_draft(bl_draft *to, const bl_draft *from) {
    to->outcome = from->outcome;
    to->stops = from->stops;
    memcpy(to->stints, from->stints, (from->stops + 1) * sizeof *from->stints);
}
