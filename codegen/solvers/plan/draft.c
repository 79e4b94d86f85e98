#include "draft.h"

#include <string.h>

#include "../plan_heat/drive.h"
#include "../plan_series/drive.h"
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
    bl_crew_curve(task, CURRENT, stint->laps, &stint->terms, &curve);
    int count = bl_current_spans(task, (int)stint->laps, &curve, &stint->terms, spans);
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
static double stop_for(const bl_task *task, double least_ect, double least_s, bl_draft_stint *stint) {
    stint->before = bl_stop_within(task, &stint->box, most(stint->start_ect, least_ect), least_s);
    stint->start_ect = stint->before.leave_ect;
    return stint[-1].ends_s + stint->before.connect_s + stint->before.charge_s;
}

static int drive_middle(const bl_task *task, bl_draft_stint *stint) {
    const bl_terms *terms = &stint->terms;
    bl_curve curve;
    bl_crew_curve(task, MIDDLE, stint->laps, terms, &curve);
    double least_ect = bl_used_within(&curve, bl_longest_within_s(task, MIDDLE, terms));
    double most_ect = least(bl_flat_out_ect(&curve), terms->most_ect);
    if (terms->driving_s.low > 0) most_ect = least(most_ect, bl_used_within(&curve, terms->driving_s.low));
    double wanted_ect = stint->start_ect - stint->end_ect;
    double end_ect = task->series ? task->empty_ect : most(stint->end_ect, task->empty_ect);
    double leave_s = stop_for(task, end_ect + least_ect, 0, stint);
    /* Under a series' rules a stop may not give the level that is proposed, so the energy is what counts. */
    if (task->series) most_ect = least(most_ect, most(wanted_ect, least_ect));
    double used_ect = least(most(stint->start_ect - end_ect, least_ect), most_ect);
    if (stint->laps < 1 || least_ect > most_ect + ROUNDING) return 0;
    if (stint->start_ect - used_ect < task->empty_ect - ROUNDING) return 0;

    /* The car waits in its box, on the charger, rather than meet a closed pit lane or come before its window. */
    double box_s = leave_s + bl_driving_s(&curve, used_ect), due_s = most(box_s, terms->ends_s.low);
    double wait_s = most(bl_open_span(task, due_s).low, due_s) - box_s;
    if (wait_s == INFINITY || box_s + wait_s > terms->ends_s.high + ROUNDING) return 0;
    if (wait_s > 0) stop_for(task, -INFINITY, stint->before.charge_s + wait_s, stint);
    spend(&curve, used_ect, leave_s + wait_s, stint);
    return 1;
}

int bl_drive_to_the_box(const bl_task *task, bl_stint_kind kind, bl_draft_stint *stint) {
    return kind == CURRENT ? drive_current(task, stint) : drive_middle(task, stint);
}

static bl_outcome finished(bl_outcome outcome, double leave_s, bl_draft_stint *final) {
    final->laps = outcome.final_laps;
    final->end_ect = final->start_ect - outcome.used_ect;
    final->lap_ect = outcome.lap_ect;
    final->ends_s = outcome.finish_s;
    final->driving_s = outcome.finish_s - leave_s;
    return outcome;
}

bl_outcome bl_drive_to_the_finish(const bl_task *task, bl_run_up before, bl_draft_stint *final) {
    if (before.stops) {
        bl_curve curve;
        bl_crew_curve(task, FINAL, task->request->rules.take_flag ? final->laps : 0, &final->terms, &curve);
        double least_ect = bl_used_within(&curve, bl_longest_within_s(task, FINAL, &final->terms));
        before.leave_s = stop_for(task, least_ect, 0, final);
    } else {
        final->start_ect = task->available_ect;
    }
    before.leave_ect = before.stops ? final->start_ect : most(final->start_ect, 0);
    return finished(bl_finish(task, &before, &final->terms, (int)final->laps), before.leave_s, final);
}

int bl_drive(const bl_task *task, bl_draft *draft) {
    if (task->series) return bl_drive_series(task, draft);
    if (task->hot) return bl_drive_hot(task, draft, 0);
    bl_draft_stint *final = &draft->stints[draft->stops];
    draft->outcome = (bl_outcome){0};
    if (draft->stops == 0) {
        *final = (bl_draft_stint){.start_ect = task->available_ect, .terms = NO_TERMS};
        draft->outcome = finished(bl_finish_without_stop(task), 0, final);
        return draft->outcome.found;
    }
    for (int i = 0; i <= draft->stops; i++) {
        bl_set_plain_terms(task, draft, i);
        if (i < draft->stops && !bl_drive_to_the_box(task, bl_kind_of(draft, i), &draft->stints[i])) return 0;
    }
    draft->outcome = bl_drive_to_the_finish(task, bl_run_up_of(draft), final);
    return draft->outcome.found;
}

void bl_copy_draft(bl_draft *to, const bl_draft *from) {
    to->outcome = from->outcome;
    to->stops = from->stops;
    memcpy(to->stints, from->stints, (from->stops + 1) * sizeof *from->stints);
}
