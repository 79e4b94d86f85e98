#include "improve.h"

#include "refine.h"

#define HOT_PASSES 3 /* of branch and bound, each around the last one's plan: heat can move a stop by many laps */

void bl_branch(const bl_task *task, bl_effort *effort, bl_draft *draft, bl_improvement *found) {
    int passes = task->hot && draft->stops < WINDOW ? HOT_PASSES : 1;
    for (int pass = 0; pass < passes && draft->stops > 0; pass++) {
        bl_branched branched = bl_branch_and_bound(task, effort, draft);
        found->gap_s = branched.gap_s;
        if (branched.improved) *found = (bl_improvement){BL_BRANCH_AND_BOUND, branched.worth, branched.gap_s};
        if (!branched.at_the_edge) return;
    }
}

bl_improvement bl_improve(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    bl_outcome proposed = draft->outcome;
    bl_improvement found = {BL_DYNAMIC_PROGRAMME, bl_refine_start(task, effort, draft), 0};
    if (!task->hot) bl_refine_rest(task, effort, draft);
    if (bl_lead_s(task, &draft->outcome, &proposed) > 0) found.method = BL_CONE_PROGRAM;
    bl_branch(task, effort, draft, &found);
    return found;
}
