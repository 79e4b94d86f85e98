/* The planner. The dynamic programme proposes a plan, the cone program sets its levels, and branch and bound tries
 * the laps around it. If no plan fits the energy, it gives the way home. */
#include "../plan_heat/prices.h"
#include "../plan_heat/propose.h"
#include "../plan_series/propose.h"
#include "../plan_series/waive.h"
#include "../problem_one/problem_one.h"
#include "improve.h"
#include "programme.h"
#include "report.h"
#include "valid.h"
#include "waive.h"

/* A proposal that only just stays cool may not once it is improved. It then stands as it was. */
static bl_improvement improve_while_cool(const bl_search *s) {
    static bl_draft proposed;
    bl_copy_draft(&proposed, s->draft);
    bl_improvement found = bl_improve(s->task, s->effort, s->draft);
    if (bl_stays_cool(s->task, s->draft)) return found;
    bl_copy_draft(s->draft, &proposed);
    found.method = BL_DYNAMIC_PROGRAMME;
    return found;
}

static bl_improvement improve(const bl_search *s) {
    /* Without a stop there is no level to set, and without heat one pace is best on a convex lap map. */
    int settled = s->draft->stops == 0 && !s->task->hot && !(s->task->series && bl_series_has_rivals());
    if (settled) return (bl_improvement){BL_ONE_PACE, NO_WORTH, 0};
    if (s->task->request->without_cones) return NO_IMPROVEMENT;
    if (s->task->series) return bl_improve_series(s->task, s->effort, s->draft);
    if (s->task->hot) return bl_improve_proposals(s->task, s->effort, s->draft);
    return s->task->heats ? improve_while_cool(s) : bl_improve(s->task, s->effort, s->draft);
}

static int plan_breaking_least(const bl_search *s, bl_limits asked) {
    return (s->task->series ? bl_series_breaking_least : bl_plan_breaking_least)(s, asked);
}

/* The slowest in-lap, and then the best race from an empty battery. Returns as bl_plan_breaking_least. */
static int race_on_from_empty(const bl_search *s, bl_limits asked) {
    bl_task *task = s->task;
    if (task->request->in_box || bl_reaches_the_box(task)) return -1;
    double available_ect = task->available_ect;
    task->available_ect = task->empty_ect + task->in.used_ect[0];
    asked.latest_stop = 1;
    int broken = plan_breaking_least(s, asked);
    if (broken < 0) task->available_ect = available_ect;
    return broken;
}

/* The slowest in-lap and no more. From the box, it follows a full charge. */
static void draft_way_home(bl_task *task, bl_draft *draft) {
    int in_box = task->request->in_box != 0;
    double level_ect = task->available_ect, lap_ect = task->base.used_ect[0];
    int charges = in_box && task->request->rules.charging < BL_CHARGE_NONE;
    bl_stop stop = charges ? bl_shortest_stop(task, level_ect, task->full_ect, 1) : (bl_stop){.leave_ect = level_ect};
    double end_ect = stop.leave_ect - task->in.used_ect[0];
    draft->stops = 1 + in_box;
    draft->stints[0] = (bl_draft_stint){.start_ect = level_ect, .end_ect = level_ect};
    draft->stints[in_box] = (bl_draft_stint){1, stop.leave_ect, end_ect, lap_ect, .before = stop};
    draft->stints[in_box + 1] = (bl_draft_stint){.start_ect = end_ect, .end_ect = end_ect};
    for (int i = 0; i <= draft->stops; i++) {
        bl_set_plain_terms(task, draft, i);
        draft->stints[i].work.swap = i > 0 && task->request->rules.charging == BL_CHARGE_SWAP;
        draft->stints[i].driver = task->request->ledger.driver;
        draft->stints[i].before.connect_s = draft->stints[i].box.fixed_s;
    }
    double finish_s = stop.charge_s + task->in.time_s[0];
    double laps = least(most(task->request->time_left_s - stop.charge_s, 0) / task->in.time_s[0], 1);
    draft->outcome = (bl_outcome){1, task->request->rules.take_flag ? 1 : laps, finish_s, .lap_ect = lap_ect};
    task->hot = 0;
    if (task->heats) bl_stays_cool(task, draft);
}

static double gap_laps(const bl_search *s, double gap_s, double laps) {
    double bound = most(bl_distance_bound(s->task) - laps, 0);
    return s->effort->out_of_time ? bound : least(gap_s / s->task->base.time_s[FLAT_OUT], bound);
}

bl_status bl_plan_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan, bl_stint *stints, int room) {
    static bl_task task;
    static bl_draft draft;
    if (request->rules.charging == BL_CHARGE_FITTED) return bl_problem_one_solve(maps, request, plan, stints, room);
    if (!bl_valid_maps(maps) || !bl_valid_request(request)) return BL_BAD_INPUT;
    bl_effort effort = bl_effort_within(request->time_limit_s);
    bl_task_prepare(&task, maps, request);
    if (task.series ? task.most_laps > BL_MAX_LAPS : !bl_programme_has_room(&task)) return BL_BAD_INPUT;

    const bl_search s = {&task, &effort, &draft};
    const bl_limits asked = task.limits;
    int placed = request->earliest_stop || request->latest_stop;
    if (placed && !bl_plan_within(&s, asked)) return BL_NO_PLAN;
    int broken = placed ? 0 : plan_breaking_least(&s, asked), runs_dry = broken < 0;
    if (runs_dry) broken = race_on_from_empty(&s, asked);
    bl_improvement found = NO_IMPROVEMENT;
    if (broken < 0)
        draft_way_home(&task, &draft);
    else
        found = improve(&s);

    bl_report(&task, &draft, plan, stints, room);
    /* Under a limit on energy, a joule in the battery may be worth less than one that is saved on the track. */
    int priced = found.worth.energy >= 0;
    if (priced && (task.hot || !task.series)) plan->price = found.worth.energy / request->corrections.energy;
    if (!priced && task.hot) (task.series ? bl_series_prices : bl_proposed_prices)(found.worth.heat_s_per_j);
    for (int part = 0; part < BL_PARTS; part++) plan->heat_s_per_j[part] = found.worth.heat_s_per_j[part];
    plan->gap_laps = gap_laps(&s, found.gap_s, plan->laps);
    plan->broken = broken > 0 ? broken : 0;
    plan->method = found.method;
    plan->nodes = effort.nodes;
    plan->unconverged_nodes = effort.unconverged;
    plan->cone_solves = effort.cone_solves;
    if (runs_dry) return BL_GET_HOME;
    if (broken) return BL_BREAKS_RULES;
    return effort.out_of_time || found.gap_s > 0 ? BL_LIMIT : BL_OK;
}
