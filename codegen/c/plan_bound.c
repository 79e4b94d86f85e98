/* Feeds the cvxpygen-generated relaxation; codegen/solvers/plan_model.py defines its parameters. */
#include <math.h>

#include "cpg_solve.h"
#include "plan.h"

#define BL_CUTS 4
#define LATE_WEIGHT 4.0 /* laps for each lap of time: more than any plan can buy with it */
#define ROUNDING 1e-7   /* keeps a battery that lasts exactly the box's laps feasible */

static double unit_s(const bl_maps *maps) { return maps->base.time_s[BL_LAP_PIECES - 1]; }

static void set_lap_map(const bl_lap_map *map, double unit, void (*slope)(cpg_int, cpg_float),
                        void (*intercept)(cpg_int, cpg_float), void (*least)(cpg_float)) {
    for (int i = 0; i < BL_LAP_PIECES; i++) {
        double rise = i + 1 < BL_LAP_PIECES
                          ? (map->time_s[i + 1] - map->time_s[i]) / (map->charge_s[i + 1] - map->charge_s[i])
                          : 0;
        slope(i, rise);
        intercept(i, (map->time_s[i] - rise * map->charge_s[i]) / unit);
    }
    least(map->charge_s[0] / unit);
}

int bl_best_stint_laps(const bl_maps *maps) {
    int laps = maps->stint_least_laps;
    while (laps < maps->stint_most_laps &&
           bl_middle_stint_s(maps, laps + 1) / (laps + 1) < bl_middle_stint_s(maps, laps) / laps)
        laps++;
    return laps;
}

static void set_middle_stints(const bl_maps *maps, const bl_request *request, double unit) {
    /* The usual stint for each unit of its charge time, and about all the charge time in the race. */
    int usual = bl_best_stint_laps(maps);
    double charge = maps->full_charge_s / unit, ray[3] = {1 / charge, 1, usual / charge};
    double all_charge = charge * fmax(request->time_left_s / bl_middle_stint_s(maps, usual), 1);
    double tangent[3] = {0, 1, 0};
    for (int row = 0; row < 3; row++) {
        const double *given = maps->stint_root[row];
        double root[3] = {given[0] / unit, given[1], given[2] / unit};
        double along = root[0] * ray[0] + root[1] * ray[1] + root[2] * ray[2];
        for (int column = 0; column < 3; column++) {
            double off_ray = root[column] - (column == 1 ? along : 0);
            tangent[column] += along * (root[column] + off_ray);
            cpg_update_rise_root(3 * column + row, off_ray / sqrt(all_charge)); /* stored by columns */
        }
    }
    for (int column = 0; column < 3; column++) cpg_update_tangent(column, tangent[column]);
    cpg_update_charge_scale(1 / all_charge);
    cpg_update_full_charge(charge);
    cpg_update_stint_least(maps->stint_least_laps);
    cpg_update_stint_most(maps->stint_most_laps);
    for (int i = 0; i < BL_CUTS; i++) {
        int laps = usual - BL_CUTS / 2 + i;
        double stint = bl_middle_stint_s(maps, laps) / unit;
        double lap = bl_middle_stint_s(maps, laps + 1) / unit - stint;
        cpg_update_cut_stint(i, stint - lap * laps);
        cpg_update_cut_lap(i, lap);
    }
}

void bl_bound_prepare(const bl_maps *maps, const bl_request *request) {
    double unit = unit_s(maps);
    if (qoco_custom_workspace.n <= 0) load_data(&qoco_custom_workspace);
    cpg_set_solver_default_settings();
    cpg_set_solver_max_iters(50);
    cpg_set_solver_abstol(1e-6);
    cpg_set_solver_reltol(0);

    set_lap_map(&maps->base, unit, cpg_update_base_slope, cpg_update_base_intercept, cpg_update_base_least);
    set_lap_map(&maps->in, unit, cpg_update_in_slope, cpg_update_in_intercept, cpg_update_in_least);
    cpg_update_available(bl_to_the_box_s(request) / unit + ROUNDING);
    set_middle_stints(maps, request, unit);
    double saving_root = sqrt(maps->final_saving_s / unit);
    cpg_update_final_lap(maps->final_lap_s / unit);
    cpg_update_final_saving_root(saving_root);
    cpg_update_final_knee_root(saving_root * maps->final_knee_laps);
}

/* Sets the box, and a line under the charge curve over the levels at which its plans can reach the pits.
 * Returns the time that every plan in the box spends outside the relaxation's variables. */
static double set_box(const bl_maps *maps, const bl_request *request, const bl_box *box) {
    for (int i = 0; i < BL_COUNTS; i++) {
        cpg_update_low(i, box->low[i]);
        cpg_update_high(i, box->high[i]);
    }
    int last = BL_LAP_PIECES - 1;
    double available_s = bl_to_the_box_s(request);
    double most_s = available_s - (box->low[CURRENT_LAPS] - 1) * maps->base.charge_s[0] - maps->in.charge_s[0];
    double least_s = fmax(
        available_s - (box->high[CURRENT_LAPS] - 1) * maps->base.charge_s[last] - maps->in.charge_s[last], 0);
    most_s = fmax(most_s, least_s + 1e-3);
    double longest_s = bl_time_to_full_s(maps, least_s);
    double slope = (longest_s - bl_time_to_full_s(maps, most_s)) / (most_s - least_s), below_s = 0;
    for (int i = 0; i < BL_CURVE_KNOTS; i++) {
        double level_s = maps->curve_level_s[i];
        if (level_s > least_s && level_s < most_s)
            below_s = fmax(below_s, longest_s - slope * (level_s - least_s) - maps->curve_to_full_s[i]);
    }
    cpg_update_stop_slope(slope);
    return longest_s - slope * (available_s - least_s) - below_s + maps->final_start_s;
}

/* The value is that of the dual solution, less what its residual could hide, so it is a bound even
 * where the solver stops at its looser tolerance. */
static int solve(bl_relaxed *relaxed) {
    cpg_solve();
    const Solution *solution = &qoco_custom_workspace.sol;
    relaxed->value = 0;
    for (int i = 0; i < qoco_custom_workspace.m; i++) relaxed->value -= qoco_custom_workspace.h[i] * solution->z[i];
    for (int i = 0; i < qoco_custom_workspace.n; i++) relaxed->value -= solution->dres * fabs(solution->x[i]);
    double sum = relaxed->value;
    for (int i = 0; i < BL_COUNTS; i++) sum += relaxed->counts[i] = CPG_Result.prim->counts[i];
    return (solution->status == QOCO_CUSTOM_SOLVED || solution->status == QOCO_CUSTOM_SOLVED_INACCURATE) && isfinite(sum);
}

int bl_most_laps(const bl_maps *maps, const bl_request *request, const bl_box *box, double time_s,
                 bl_relaxed *relaxed) {
    cpg_update_time_left((time_s - set_box(maps, request, box)) / unit_s(maps));
    cpg_update_laps_low(0);
    cpg_update_laps_high(box->high[CURRENT_LAPS] + box->high[MIDDLE_LAPS] + box->high[FINAL_LAPS] + 1);
    cpg_update_late_low(0);
    cpg_update_late_weight(LATE_WEIGHT);
    cpg_update_lap_weight(1);
    int converged = solve(relaxed);
    relaxed->value = -relaxed->value;
    return converged;
}

int bl_least_time(const bl_maps *maps, const bl_request *request, const bl_box *box, int laps,
                  bl_relaxed *relaxed) {
    double flag_s = bl_flag_s(request);
    cpg_update_time_left((flag_s - set_box(maps, request, box)) / unit_s(maps));
    cpg_update_laps_low(laps);
    cpg_update_laps_high(laps);
    cpg_update_late_low(-flag_s / unit_s(maps) - 1);
    cpg_update_late_weight(1);
    cpg_update_lap_weight(0);
    int converged = solve(relaxed);
    relaxed->value = flag_s + relaxed->value * unit_s(maps);
    return converged;
}
