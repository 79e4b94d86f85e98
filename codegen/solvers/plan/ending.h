/* The last step of the dynamic programme: the best final stint after any label. */
#ifndef PLAN_ENDING_H
#define PLAN_ENDING_H

#include "labels.h"

/* Proposes the best plan, which may have no stop. */
void bl_best_ending(const bl_task *task, const bl_labels *labels, bl_draft *draft);

#endif
