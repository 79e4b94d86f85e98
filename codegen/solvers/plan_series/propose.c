#include "propose.h"

#include <stddef.h>

#include "../plan/refine.h"
#include "../plan_heat/prices.h"
#include "search.h"

#define NEAR_ENOUGH 0.004 /* of the race's time: what the cone program may win for a plan that is behind */
#define NEAR_LAPS 0.5     /* the same in a short race without heat */
#define NO_GAP 2e-4       /* of it: what a plan may miss */
#define LONG_GAP 1e-4     /* and about what a long one does miss, against the planners for plain rules */
#define HOT_GAP 2e-3
#define FAR_OFF 2e-3
#define REFINES 3
#define LONGER_STINTS 6 /* the last ones, that may take a lap more once the plan has been improved */

static bl_beam beam;
static bl_heat_prices prices;

static int search(const bl_task *task, const bl_task *maps, bl_effort *effort, bl_draft *draft) {
    beam.task = task;
    beam.maps = maps;
    if (!bl_search_series(&beam, effort)) return 0;
    bl_draft_of(&beam.timely.at[0], draft);
    return 1;
}

/* Stints are proposed no quicker than is cheapest at the prices of heat, or else as they are without heat. */
static int search_hot(const bl_task *task, const bl_heat_prices *at, bl_effort *effort, bl_draft *draft) {
    static bl_task capped;
    capped = *task;
    capped.hot = 0;
    if (at) bl_cap_task(&capped, at);
    beam.slowness = at ? at->slowness : 0;
    beam.rate_1ps = bl_quickest_rate_1ps(task, &prices);
    return search(task, &capped, effort, draft);
}

int bl_propose_series(bl_task *task, bl_effort *effort, bl_draft *draft) {
    task->hot = 0;
    if (!search(task, task, effort, draft)) return 0;
    if (!task->heats || bl_stays_cool(task, draft)) return 1;
    task->hot = 1;
    prices = bl_find_prices(task, draft);
    bl_heat_prices slowest = bl_raised_prices(task, draft, &prices, 1e3);
    return task->hot = search_hot(task, &prices, effort, draft) || search_hot(task, NULL, effort, draft) ||
                       search_hot(task, &slowest, effort, draft);
}

void bl_series_prices(double s_per_j[BL_PARTS]) {
    for (int part = 0; part < BL_PARTS; part++) s_per_j[part] = prices.weight * prices.s_per_j[part];
}

/* A late plan is one with a lap more. The others may gain as much as the first did. */
static int may_win(const bl_task *task, const bl_finalist *rival, const bl_outcome *best) {
    if (rival->outcome.late) return rival->outcome.laps > best->laps;
    double near_s = most(NEAR_ENOUGH * best->finish_s, !task->hot * NEAR_LAPS * bl_last_lap_s(task, best));
    return rival->last && bl_lead_s(task, best, &rival->outcome) < INFINITY &&
           bl_lead_s(task, &beam.timely.at[0].outcome, &rival->outcome) < near_s;
}

int bl_series_has_rivals(void) {
    const bl_outcome *best = &beam.timely.at[0].outcome;
    return (beam.timely.count > 1 && may_win(beam.task, &beam.timely.at[1], best)) ||
           (beam.late.count > 0 && may_win(beam.task, &beam.late.at[0], best));
}

/* The time that has been won in a long race may be enough for more laps. */
static void add_laps(const bl_task *task, bl_draft *draft) {
    static bl_draft longer;
    for (int i = draft->stops; i > 0 && i > draft->stops - LONGER_STINTS; i--) {
        if (draft->outcome.finish_s > task->flag_s || draft->outcome.laps >= task->laps_left) return;
        bl_copy_draft(&longer, draft);
        longer.stints[i].laps++;
        longer.stints[i].start_ect += longer.stints[i].lap_ect;
        if (bl_drive(task, &longer) && bl_lead_s(task, &longer.outcome, &draft->outcome) > 0)
            bl_copy_draft(draft, &longer);
    }
}

/* A proposal may be further off than one trust region reaches. */
static bl_worth refine(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    for (int round = 1;; round++) {
        bl_outcome before = draft->outcome;
        bl_worth worth = bl_refine_start(task, effort, draft);
        if (task->hot || round == REFINES || bl_lead_s(task, &draft->outcome, &before) < FAR_OFF * before.finish_s)
            return worth;
    }
}

/* A plan without heat's limits may not keep them once it is improved. It then stands as it was. */
static bl_improvement improve(const bl_task *task, bl_effort *effort, const bl_finalist *finalist, int branches,
                              bl_draft *draft) {
    bl_draft_of(finalist, draft);
    bl_improvement found = {draft->stops ? BL_DYNAMIC_PROGRAMME : BL_ONE_PACE, NO_WORTH, 0};
    if (draft->stops > 0 || task->hot) {
        found.worth = refine(task, effort, draft);
        if (!task->hot && draft->stops < 2 * WINDOW) bl_refine_rest(task, effort, draft);
        if (bl_lead_s(task, &draft->outcome, &finalist->outcome) > 0) found.method = BL_CONE_PROGRAM;
        if (branches) bl_branch(task, effort, draft, &found);
        if (draft->stops >= WINDOW && task->request->rules.take_flag) add_laps(task, draft);
    }
    if (task->hot || !task->heats || bl_stays_cool(task, draft)) return found;
    bl_draft_of(finalist, draft);
    if (!bl_stays_cool(task, draft)) draft->outcome.found = 0;
    return (bl_improvement){BL_DYNAMIC_PROGRAMME, found.worth, 0};
}

bl_improvement bl_improve_series(const bl_task *task, bl_effort *effort, bl_draft *draft) {
    static bl_draft trial;
    int is_short = beam.finalists > 1;
    bl_improvement best = improve(task, effort, &beam.timely.at[0], is_short || !task->hot, draft);
    for (int i = 1; i < 2 * FINALISTS && !bl_out_of_time(effort); i++) {
        const bl_finalists *list = i < FINALISTS ? &beam.timely : &beam.late;
        const bl_finalist *rival = &list->at[i % FINALISTS];
        if (i % FINALISTS >= list->count || !may_win(task, rival, &draft->outcome)) continue;
        bl_improvement found = improve(task, effort, rival, rival->outcome.late, &trial);
        if (bl_lead_s(task, &trial.outcome, &draft->outcome) <= ROUNDING) continue;
        bl_copy_draft(draft, &trial);
        best = found;
    }
    double gap_s = bl_cost_of_s(&beam, &draft->outcome) - beam.dropped_s;
    if (!is_short) gap_s = most(gap_s, (task->hot ? HOT_GAP : LONG_GAP) * draft->outcome.finish_s);
    if (!is_short || gap_s > NO_GAP * draft->outcome.finish_s) best.gap_s = most(best.gap_s, gap_s);
    return best;
}
