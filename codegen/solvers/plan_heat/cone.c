#include "cone.h"

#include <string.h>

#include "parameters.h"

#define SLACK_PRICE 100.0
#define UNIT_COST 0.2 /* a unit of temperature is the heat of a flat-out lap, over this share of its seconds */
#define HELD_UP 0.05   /* seconds of the race, for a second less on the charger */
#define REACH_K 0.02  /* of the battery's range: how far a step is likely to move its temperature */

/* A late stint is nearest to the steady state. It should have the usual number of laps. */
int bl_stint_in_place(const bl_draft *draft, int place) {
    if (draft->stops < WINDOW || place < REPEATED) return place;
    if (place > REPEATED) return draft->stops;
    int stint = draft->stops - 1;
    while (draft->stints[stint].laps != draft->stints[(REPEATED + draft->stops) / 2].laps) stint--;
    return stint;
}

static void read_step(const setting *s, bl_step *step) {
    const CPG_Prim_t *change = CPG_Result.prim;
    const double duals[BL_PARTS] = {CPG_Result.dual->d1, CPG_Result.dual->d2};
    *step = (bl_step){.gain_s = -CPG_Result.info->obj_val, .clashes = change->slack > 2 * CLOSING_S,
                      .worth.energy = CPG_Result.dual->d0[0]};
    EACH_PART(s->task, part) {
        double unit_j = s->unit_k[part] * s->task->parts[part].map->capacity_j_k;
        step->worth.heat_s_per_j[part] = most(-duals[part], 0) / unit_j;
    }
    memcpy(step->laps, change->laps, sizeof step->laps);
    memcpy(step->arrive_ect, change->arrive, sizeof step->arrive_ect);
    memcpy(step->leave_ect, change->leave, sizeof step->leave_ect);
    /* A stop that the charger's power holds up is to be as short as it can. */
    for (int i = 0; i < WINDOW - 1; i++) {
        int held_up = CPG_Result.dual->d3[i] + CPG_Result.dual->d4[i] > HELD_UP * repeats(s->draft, i + 1);
        step->charge_s[i] = held_up ? -INFINITY : change->stop[i];
    }
    for (int place = 0; place < WINDOW && place <= s->draft->stops; place++) bl_read_paces(s, place, step);
}

int bl_solve_with_heat(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_step *step) {
    double lap_ect = draft->stints[draft->stops > 0].lap_ect, near = least(window->reach, 1);
    const bl_part *battery = task->parts[BL_BATTERY].map;
    setting s = {task, draft, window->reach * lap_ect, near * lap_ect / WIDE_LAPS, .unit_k = {1, 1},
                 .reach_k = battery ? near * REACH_K * most(battery->max_c - battery->coolant_c, 1) : 0,
                 .far = bl_all_room(task).driving_s};
    EACH_PART(task, part) {
        const bl_part *map = task->parts[part].map;
        s.unit_k[part] = most(map->lap_j[FLAT_OUT], 1) / (UNIT_COST * task->base.time_s[FLAT_OUT] * map->capacity_j_k);
    }
    for (int place = 0; place < WINDOW; place++) {
        bl_set_stint(&s, window, place);
        if (place > 0) bl_set_stop(&s, place);
    }
    cpg_update_slack_price(SLACK_PRICE * repeats(draft, REPEATED));
    if (qoco_custom_workspace.n <= 0) load_data(&qoco_custom_workspace);
    cpg_set_solver_default_settings();
    cpg_set_solver_max_iters(40);
    cpg_set_solver_abstol(4 * TOLERANCE_S * sqrt(repeats(draft, REPEATED)));
    cpg_set_solver_reltol(0);
    cpg_set_solver_iter_ref_iters(0);
    cpg_solve();
    read_step(&s, step);
    return CPG_Result.info->status == QOCO_CUSTOM_SOLVED && isfinite(step->gain_s + step->worth.energy);
}

void bl_step_with_heat(const bl_step *step, bl_draft *draft) {
    const bl_draft_stint *usual = &draft->stints[draft->stops < WINDOW ? 0 : bl_stint_in_place(draft, REPEATED)];
    for (int index = 0; index <= draft->stops; index++) {
        bl_draft_stint *stint = &draft->stints[index];
        int place = draft->stops < WINDOW || index < REPEATED ? index : REPEATED + (index == draft->stops);
        stint->laps += round(step->laps[place]);
        for (int i = 0; i < BL_PHASES; i++) stint->phases[i].lap_ect += step->lap_ect[place][i];
        if (index == 0) continue;
        double more_ect = step->leave_ect[place - 1], share = 1;
        if (place == REPEATED && draft->stops >= WINDOW) { /* it ends where the usual stint does, whatever its laps */
            share = stint->laps / usual->laps;
            more_ect += (share - 1) * (more_ect - step->arrive_ect[place]) + usual->end_ect - stint->end_ect;
        }
        stint->start_ect += more_ect;
        stint->before.charge_s = most(stint->before.charge_s + share * step->charge_s[place - 1], 0);
    }
}
