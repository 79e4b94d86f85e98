#include "drive.h"

#include "../plan_heat/drive.h"

static int set_terms(const bl_task *task, bl_tally *tally, bl_stint_kind kind, bl_draft_stint *stint, int last) {
    stint->box.spare = -1;
    if ((kind == MIDDLE || kind == FINAL) && !bl_count_work(task, tally, stint - 1, stint->work, &stint->box)) return 0;
    stint->driver = tally->ledger.driver;
    stint->terms = bl_next_terms(task, tally, kind, stint->laps, stint->to_the_change);
    if (last && bl_series_of(task)->drivers)
        stint->terms.driving_s.low = bl_owed_s(task, &tally->ledger, stint->driver);
    return 1;
}

static void count(bl_tally *tally, const bl_draft_stint *stint, double driving_s) {
    bl_cost cost = {stint->start_ect - stint->end_ect, driving_s};
    bl_count_stint(tally, stint->box.spare, stint->laps, cost, stint->ends_s - stint->driving_s);
}

int bl_drive_series_stint(const bl_task *task, bl_tally *tally, bl_stint_kind kind, bl_draft_stint *stint, int last,
                          double slowness) {
    if (!set_terms(task, tally, kind, stint, last)) return 0;
    if (!(task->hot ? bl_drive_hot_to_the_box(task, kind, stint, slowness) : bl_drive_to_the_box(task, kind, stint)))
        return 0;
    count(tally, stint, stint->driving_s);
    return stint->ends_s <= task->flag_s;
}

bl_outcome bl_drive_series_final(const bl_task *task, bl_tally *tally, bl_stint_kind kind, bl_draft_stint *final,
                                 double slowness) {
    if (!set_terms(task, tally, kind, final, 1)) return (bl_outcome){0};
    bl_run_up before = {tally->laps, tally->stops, .box_s = kind == FINAL ? final[-1].ends_s : 0};
    bl_outcome outcome = task->hot ? bl_drive_hot_to_the_finish(task, before, final, slowness)
                                   : bl_drive_to_the_finish(task, before, final);
    double waiting_s = outcome.laps < task->laps_left ? most(task->flag_s - final->ends_s - outcome.wait_s, 0) : 0;
    /* The flag's delay is a forecast, and the last lap may be cut off, so a least time does not count on either while
     * there is a margin. */
    if (outcome.laps < task->laps_left && task->limits.margin_s > 0)
        waiting_s = task->request->time_left_s - final->ends_s - outcome.wait_s;
    count(tally, final, most(final->driving_s + waiting_s, 0));
    int has_no_box = kind == NO_STOP && outcome.wait_s > 0;
    outcome.found = outcome.found && !has_no_box && outcome.laps <= task->laps_left && bl_all_done(task, tally);
    if (task->request->rules.take_flag) outcome.finish_s += tally->ledger.penalty_s;
    return outcome;
}

int bl_drive_series(const bl_task *task, bl_draft *draft) {
    bl_tally tally = bl_first_tally(task);
    int last_of[BL_DRIVERS] = {0};
    for (int i = 0; i <= draft->stops; i++) last_of[draft->stints[i].driver] = i;
    draft->outcome = (bl_outcome){0};
    for (int i = 0; i < draft->stops; i++) {
        bl_draft_stint *stint = &draft->stints[i];
        if (!bl_drive_series_stint(task, &tally, bl_kind_of(draft, i), stint, last_of[stint->driver] == i, 0)) return 0;
    }
    draft->outcome =
        bl_drive_series_final(task, &tally, bl_kind_of(draft, draft->stops), &draft->stints[draft->stops], 0);
    return draft->outcome.found;
}
