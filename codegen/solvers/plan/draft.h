/* A plan in the making. Each search only proposes one: bl_drive alone says what it is worth. */
#ifndef PLAN_DRAFT_H
#define PLAN_DRAFT_H

#include "../plan_heat/parts.h"
#include "finish.h"
#include "stint.h"
#include "stop.h"

#define LATER_PHASES 3 /* of each stint after the current one */

typedef struct {
    double laps, start_ect, end_ect; /* proposed, and then as driven */
    double lap_ect, driving_s;
    double ends_s;  /* at the box or the finish */
    bl_stop before; /* the stop before it, with any wait for the pit lane */
    double end_c[BL_PARTS], peak_c[BL_PARTS];
    bl_phase phases[BL_PHASES]; /* of a hot task; `lap_ect` is then their mean */
    bl_work work;               /* in the stop before it */
    int to_the_change;          /* it is to end within the window of the compulsory change */
    int driver;
    bl_terms terms;
    bl_stop_terms box;
} bl_draft_stint;

typedef struct {
    bl_outcome outcome;
    int stops;
    bl_draft_stint stints[BL_MAX_LAPS + 2];
} bl_draft;

static inline bl_stint_kind bl_kind_of(const bl_draft *draft, int stint) {
    if (stint == draft->stops) return stint == 0 ? NO_STOP : FINAL;
    return stint == 0 ? CURRENT : MIDDLE;
}

/* Drives the stints under the rules, as near to the proposed levels as those allow. Returns 0 if it cannot. */
int bl_drive(const bl_task *task, bl_draft *draft);

/* Its parts, for a task that is not hot. Each stint has its terms, and all but the current follow the one before. */
int bl_drive_to_the_box(const bl_task *task, bl_stint_kind kind, bl_draft_stint *stint);
bl_outcome bl_drive_to_the_finish(const bl_task *task, bl_run_up before, bl_draft_stint *final);

/* Without a series' rules. */
static inline void bl_set_plain_terms(const bl_task *task, bl_draft *draft, int index) {
    bl_draft_stint *stint = &draft->stints[index];
    stint->terms = NO_TERMS;
    if (index > 0) stint->box = bl_charging_terms(task, stint[-1].end_ect, stint[-1].laps == 0);
}

/* Its `leave_s` and `leave_ect` are still to be set. */
static inline bl_run_up bl_run_up_of(const bl_draft *draft) {
    bl_run_up before = {.stops = draft->stops, .box_s = draft->stops ? draft->stints[draft->stops - 1].ends_s : 0};
    for (int i = 0; i < draft->stops; i++) before.laps += (int)draft->stints[i].laps;
    return before;
}

void bl_copy_draft(bl_draft *to, const bl_draft *from);

#endif
