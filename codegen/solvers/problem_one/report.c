/* Writes a plan out, with the battery's level and the true time on the charger at each stop. */
#include "parts.h"

#define NUDGE_S 1e-4 /* of energy, to find the slope of the charge curve */

/* A stint, and the budget of each of its base laps. */
typedef struct {
    bl_stint stint;
    double budget_s;
} leg;

static double full_s(const bl_maps *maps) { return maps->curve_level_s[BL_CURVE_KNOTS - 1]; }

static leg to_the_box(const bl_maps *maps, int laps, double end_s, double budget_s) {
    return (leg){{.laps = laps, .charge_s = p1_to_full_s(maps, end_s), .end_s = end_s, .leave_s = full_s(maps)},
                 budget_s};
}

static leg to_the_finish(double laps, double start_s, double budget_s) {
    double end_s = start_s - laps * budget_s;
    return (leg){{.laps = laps, .end_s = end_s, .leave_s = end_s}, budget_s};
}

static leg middle_leg(const bl_maps *maps, int laps) {
    double charge_s = p1_middle_charge_s(&maps->fits, laps), used_s[BL_LAP_PIECES];
    double end_s = p1_interpolate(maps->curve_to_full_s, maps->curve_level_s, BL_CURVE_KNOTS, charge_s);
    for (int i = 0; i < BL_LAP_PIECES; i++)
        used_s[i] = laps * maps->base.charge_s[i] + maps->from_box.charge_s[i] + maps->to_box.charge_s[i];
    return to_the_box(maps, laps, end_s,
                      p1_interpolate(used_s, maps->base.charge_s, BL_LAP_PIECES, full_s(maps) - end_s));
}

static leg only_leg(const p1_problem *problem, double laps, bl_plan *plan) {
    const double *knots_s = problem->maps->base.charge_s;
    double budget_s = laps > 0 ? least(problem->available_s / laps, knots_s[FLAT_OUT]) : knots_s[0];
    int piece = 0;
    while (piece < FLAT_OUT && knots_s[piece + 1] <= budget_s) piece++;
    plan->price = problem->base_gain[piece];
    return to_the_finish(laps, problem->available_s, budget_s);
}

static leg current_leg(const p1_problem *problem, int laps, bl_plan *plan) {
    const bl_maps *maps = problem->maps;
    double level_s = problem->request->available_s;
    if (problem->request->in_box) {
        plan->price = (p1_to_full_s(maps, level_s - NUDGE_S) - p1_to_full_s(maps, level_s)) / NUDGE_S;
        return to_the_box(maps, 0, level_s, 0);
    }
    p1_current stint = p1_current_stint(problem, laps);
    plan->price = stint.price;
    plan->in_charge_s = stint.in_s;
    double lacking_s = problem->available_s - level_s; /* on the way home */
    return to_the_box(maps, laps, maps->arrival_s + stint.spare_s - lacking_s, stint.base_s);
}

void p1_report(const p1_problem *problem, const p1_plan *best, bl_plan *plan, bl_stint *stints, int room) {
    const bl_maps *maps = problem->maps;
    int middle_stints = best->counts[MIDDLE_STINTS], middle_laps = best->counts[MIDDLE_LAPS];
    double late_s = problem->request->rules.take_flag ? most(best->finish_s - problem->request->time_left_s, 0) : 0;
    *plan = (bl_plan){.laps = most(best->laps - late_s / best->last_lap_s, 0),
                      .finish_s = best->finish_s,
                      .stops = best->stops,
                      .counts = {best->counts[CURRENT_LAPS], middle_stints, middle_laps},
                      .final_laps = best->final_laps,
                      .method = BL_BRANCH_AND_BOUND};
    int current_laps = best->counts[CURRENT_LAPS];
    leg next = best->stops ? current_leg(problem, current_laps, plan) : only_leg(problem, best->laps, plan);
    for (int i = 0; i <= best->stops; i++) {
        if (i > middle_stints) {
            next = to_the_finish(best->final_laps, full_s(maps), p1_final_budget_s(maps, best->final_laps));
        } else if (i > 0) { /* the longer stints come first */
            int laps = middle_laps / middle_stints + (i <= middle_laps % middle_stints);
            if (i == 1 || laps != next.stint.laps) next = middle_leg(maps, laps);
        }
        if (i == (problem->request->in_box != 0)) plan->base_charge_s = next.budget_s;
        next.stint.lap_charge_s = next.budget_s;
        next.stint.lap_time_s = next.budget_s > 0 ? p1_lap_s(&maps->base, next.budget_s) : 0;
        if (i < room) stints[i] = next.stint;
    }
}
