/* The dynamic programme over laps, compulsory stops and battery levels. It settles a plan's whole numbers. */
#ifndef PLAN_PROGRAMME_H
#define PLAN_PROGRAMME_H

#include "draft.h"
#include "effort.h"

int bl_programme_has_room(const bl_task *task);

/* The best plan on the grid within the task's limits, as driven. Returns 0 if there is none.
 * Once out of time it only adds middle stints that end empty, of one lap or the usual length. */
int bl_programme(const bl_task *task, bl_effort *effort, bl_draft *draft);

/* Its two halves. The labels serve any ending with an earlier flag. */
void bl_fill_labels(const bl_task *task, bl_effort *effort);
int bl_end_programme(const bl_task *task, bl_draft *draft);

#endif
