/* Drives a draft of a car that heat holds back. Whatever is proposed, it comes out within the limits: a phase that
 * would pass one is driven more slowly, and a stop charges more gently. */
#ifndef PLAN_HEAT_DRIVE_H
#define PLAN_HEAT_DRIVE_H

#include "../plan/draft.h"

/* A later stint leaves the first of its phases empty. */
static inline int bl_first_phase(int stint) { return stint == 0 ? 0 : BL_PHASES - LATER_PHASES; }

/* Each stop takes at least its proposed time, and charges at least as gently as `slowness`. A plan whose last stint
 * starts too late is driven all the same, and its outcome says so. */
int bl_drive_hot(const bl_task *task, bl_draft *draft, double slowness);

/* Its parts. Each stint has its terms, and all but the current follow the one before. */
int bl_drive_hot_to_the_box(const bl_task *task, bl_stint_kind kind, bl_draft_stint *stint, double slowness);
bl_outcome bl_drive_hot_to_the_finish(const bl_task *task, bl_run_up before, bl_draft_stint *final, double slowness);

/* A stint's laps at one pace, with its driver and tyres. */
static inline bl_phase bl_phase_of(const bl_draft_stint *stint, double laps, double lap_ect) {
    double whole = most(stint->laps, 1);
    return (bl_phase){laps, lap_ect, .lost_share = stint->terms.lost_share,
                      .tyres_s = bl_tyres_s(&stint->terms, whole) / whole};
}

/* Splits each stint of a plan at one pace into phases. A part that forgets its start at `rate_1ps` allows most
 * change of pace at the start of a stint, so the early phases are the short ones. */
void bl_split_stints(const bl_task *task, bl_draft *draft, double rate_1ps);
void bl_split_stint(const bl_task *task, bl_draft_stint *stint, int index, double rate_1ps);

#endif
