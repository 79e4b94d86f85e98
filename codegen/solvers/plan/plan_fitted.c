/* Later stints from the paper's fitted maps, so that other solvers can be given the same problem. */
#include <math.h>

#include "plan.h"

static double final_stint_s(const bl_fits *fits, double laps) {
    double past_knee = most(laps - fits->final_knee_laps, 0);
    return fits->final_start_s + fits->final_lap_s * laps + fits->final_saving_s * past_knee * past_knee;
}

double bl_fitted_final_laps(const bl_fits *fits, double time_s) {
    double past_knee_s = time_s - final_stint_s(fits, fits->final_knee_laps), lap = fits->final_lap_s;
    if (past_knee_s <= 0) return fits->final_knee_laps + past_knee_s / lap;
    return fits->final_knee_laps + 2 * past_knee_s / (lap + sqrt(lap * lap + 4 * fits->final_saving_s * past_knee_s));
}

bl_leg bl_fitted_leg(const bl_task *task, bl_stint_kind kind, double laps) {
    const bl_fits *fits = &task->maps->fits;
    if (kind == FINAL ? laps > fits->final_most_laps : laps < fits->stint_least_laps || laps > fits->stint_most_laps)
        return (bl_leg){.driving_s = INFINITY};
    if (kind == FINAL) {
        double budget_s = least(fits->final_charge_s / most(laps, ROUNDING), task->base.charge_s[LAST]);
        return (bl_leg){0, final_stint_s(fits, laps), 0, laps * budget_s, budget_s, bl_lap_s(&task->base, budget_s)};
    }
    /* The stint and its stop take fixed / charge + cross + (per_charge + 1) * charge. */
    double fixed = 0, cross = 0, per_charge = 0, connect_s = task->maps->connect_s;
    for (int i = 0; i < 3; i++) {
        const double *row = fits->stint_root[i];
        double constant = row[0] + row[2] * laps;
        fixed += constant * constant;
        cross += 2 * constant * row[1];
        per_charge += row[1] * row[1];
    }
    double charge_s = least(sqrt(fixed / (per_charge + 1)), fits->full_charge_s);
    double arrival_s = bl_charged_s(task, task->maps->arrival_s, task->full_clock_s - charge_s);
    return (bl_leg){.driving_s = fixed / charge_s + cross + per_charge * charge_s - connect_s,
                    .after_s = connect_s + charge_s,
                    .used_s = task->full_s - arrival_s};
}
