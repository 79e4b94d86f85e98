#include "report.h"

static double real_ect(const bl_task *task, double level_ect) {
    return level_ect * task->request->corrections.energy + task->request->corrections.reserve_s;
}

static double gain_of(const bl_task *task, const bl_draft *draft, int index) {
    const bl_draft_stint *stint = &draft->stints[index];
    bl_curve curve;
    bl_crew_curve(task, bl_kind_of(draft, index), stint->laps, &stint->terms, &curve);
    int knot = knot_below(curve.used_ect, curve.count, stint->start_ect - stint->end_ect + ROUNDING);
    return -slope_from(curve.used_ect, curve.driving_s, curve.count, knot);
}

/* More energy goes into this stint's pace or shortens the stop. If a rule sets the stop, it goes into the next pace. */
static double price_by_slopes(const bl_task *task, const bl_draft *draft) {
    if (draft->stops == 0) return gain_of(task, draft, 0);
    if (task->series) return gain_of(task, draft, task->request->in_box != 0);
    const bl_draft_stint *next = &draft->stints[1];
    int may_shorten = next->before.charge_s > next->box.least_s + ROUNDING;
    double taper = bl_taper(task, knot_below(task->level_ect, BL_CURVE_KNOTS, draft->stints[0].end_ect));
    return most(gain_of(task, draft, 0), may_shorten ? taper : gain_of(task, draft, 1));
}

static void add_heat(const bl_task *task, const bl_draft_stint *stint, const bl_stop *stop, bl_stint *out) {
    EACH_PART(task, part) out->peak_c[part] = most(stint->peak_c[part], part == BL_BATTERY ? stop->peak_c : -INFINITY);
    if (!task->hot) return;
    out->power_share = stop->slowness > 0 ? 1 / stop->slowness : 0;
    out->lap_time_s = 0;
    for (const bl_phase *phase = stint->phases; phase < stint->phases + BL_PHASES; phase++) {
        if (phase->laps == 0) continue;
        out->phase_laps[out->phases] = phase->laps;
        out->phase_charge_s[out->phases++] = phase->lap_ect * task->request->corrections.energy;
        out->lap_time_s += bl_lap_s(task, phase->lap_ect) * phase->laps / stint->laps;
    }
}

static double lane_loss_s(const bl_task *task, const bl_paces *lane, const bl_draft_stint *stint) {
    return (1 + stint->terms.lost_share) *
           interpolate(task->base.used_ect, lane->time_s, BL_LAP_PIECES, stint->lap_ect);
}

static bl_stint stint_of(const bl_task *task, const bl_draft *draft, int index) {
    const bl_draft_stint *stint = &draft->stints[index], *final = &draft->stints[draft->stops];
    /* What the wait for the flag adds to the battery is not counted on. */
    double wait_s = draft->outcome.wait_s;
    double extra_ect = bl_charged_ect(task, final->start_ect, wait_s) - final->start_ect;
    if (task->series) extra_ect = 0;
    double end_ect = stint->end_ect + (stint == final ? extra_ect : 0), leave_ect = end_ect, charge_s = 0;
    if (stint != final) {
        leave_ect = stint[1].start_ect + (stint + 1 == final ? extra_ect : 0);
        charge_s = stint[1].before.charge_s + (stint + 1 == final ? wait_s : 0);
    }
    int drives = stint->laps > 0;
    bl_stint out = {.laps = stint->laps,
                    .charge_s = charge_s,
                    .end_s = real_ect(task, end_ect),
                    .leave_s = real_ect(task, leave_ect),
                    .lap_charge_s = drives ? stint->lap_ect * task->request->corrections.energy : 0,
                    .lap_time_s = drives ? bl_lap_s(task, stint->lap_ect) : 0};
    if (task->heats) add_heat(task, stint, stint == final ? &(bl_stop){.peak_c = -INFINITY} : &stint[1].before, &out);
    if (drives) out.lap_time_s = bl_crew_lap_s(&stint->terms, out.lap_time_s, (stint->laps + 1) / 2);
    out.driver = stint->driver;
    if (stint == final) return out;
    if (stint[1].box.most_added_ect == 0) out.power_share = 0;
    out.work = stint[1].work;
    out.standing_s = stint[1].before.connect_s + charge_s;
    out.lost_s = out.standing_s + lane_loss_s(task, &task->from_box, stint + 1);
    if (drives) out.lost_s += lane_loss_s(task, &task->to_box, stint);
    return out;
}

static double first_lap_ect(const bl_task *task, const bl_draft_stint *stint) {
    for (int i = 0; i < BL_PHASES && task->hot; i++)
        if (stint->phases[i].laps > 0) return stint->phases[i].lap_ect;
    return stint->lap_ect;
}

void bl_report(const bl_task *task, const bl_draft *draft, bl_plan *plan, bl_stint *stints, int room) {
    const bl_draft_stint *current = &draft->stints[0];
    *plan = (bl_plan){.laps = bl_distance(task, &draft->outcome),
                      .finish_s = draft->outcome.finish_s + draft->outcome.wait_s,
                      .stops = draft->stops,
                      .final_laps = draft->outcome.final_laps,
                      .base_charge_s = first_lap_ect(task, &draft->stints[task->request->in_box != 0]),
                      .price = price_by_slopes(task, draft) / task->request->corrections.energy};
    if (draft->stops > 0) plan->counts = (bl_counts){(int)current->laps, draft->stops - 1, 0};
    for (int i = 1; i < draft->stops; i++) plan->counts.middle_laps += (int)draft->stints[i].laps;
    if (plan->counts.current_laps > 0) {
        double in_lap_ect = current->start_ect - current->end_ect - (current->laps - 1) * current->lap_ect;
        if (task->hot) {
            double lap_ect = current->phases[BL_PHASES - 1].lap_ect;
            in_lap_ect = lap_ect + interpolate(task->base.used_ect, task->to_box_now.used_ect, BL_LAP_PIECES, lap_ect);
        }
        plan->in_charge_s = in_lap_ect + task->request->kinetic_s + task->empty_ect;
    }
    for (int i = 0; i <= draft->stops && i < room; i++) stints[i] = stint_of(task, draft, i);
}

double bl_distance_bound(const bl_task *task) {
    double price = INFINITY, lap_s = INFINITY, time_s = most(task->request->time_left_s, 0);
    for (int knot = 0; knot + 1 < BL_CURVE_KNOTS; knot++) price = least(price, bl_taper(task, knot));
    for (int pace = 0; pace < BL_LAP_PIECES; pace++)
        lap_s = least(lap_s, task->base.time_s[pace] + price * task->base.used_ect[pace]);
    double energy_ect = most(task->available_ect, 0) + task->request->kinetic_s;
    /* Under the flag rule, the part of the last lap is judged by that lap's own time. */
    double laps = (time_s + price * energy_ect) / lap_s + (task->request->rules.take_flag != 0);
    return least(least(laps, time_s / task->base.time_s[FLAT_OUT]), task->laps_left);
}
