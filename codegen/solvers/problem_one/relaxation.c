/* Sets the parameters of the generated cone program (model.py) for a range of plans, and solves it. */
#include <math.h>

#include "cpg_solve.h"
#include "parts.h"

#define LINES 5 /* matches model.py */
#define MOST_ITERATIONS 40
#define TOLERANCE 1e-6 /* it only sharpens the bounds: search.c holds them exact at any price */

static void set_maps(const bl_fits *fits, double unit_s) {
    double saving_root = sqrt(fits->final_saving_s / unit_s);
    for (int row = 0; row < 3; row++) { /* cvxpygen stores a matrix by columns */
        cpg_update_stint_root(row, fits->stint_root[row][0] / unit_s);
        cpg_update_stint_root(row + 3, fits->stint_root[row][1]);
        cpg_update_stint_root(row + 6, fits->stint_root[row][2] / unit_s);
    }
    cpg_update_full_charge(fits->full_charge_s / unit_s);
    cpg_update_stint_least(fits->stint_least_laps);
    cpg_update_stint_most(fits->stint_most_laps);
    cpg_update_final_lap(fits->final_lap_s / unit_s);
    cpg_update_final_most(fits->final_most_laps);
    cpg_update_saving_root(saving_root);
    cpg_update_knee(saving_root * fits->final_knee_laps);
}

/* The time is convex, so a line through two neighbouring lengths lies under it at every whole length. */
static void set_current_stint(const p1_problem *problem, int low, int high, int near_laps, double unit_s) {
    static const int offsets[LINES] = {-3, -1, 0, 1, 3};
    const double *time_s = problem->current_s;
    for (int line = 0; line < LINES; line++) {
        int laps = low < high ? clamp(near_laps + offsets[line], low, high - 1) : low;
        double lap_s = low < high ? time_s[laps + 1] - time_s[laps] : 0;
        cpg_update_line_start(line, (time_s[laps] - lap_s * laps) / unit_s);
        cpg_update_line_lap(line, lap_s / unit_s);
    }
}

int p1_relax(const p1_problem *problem, const p1_range *range, int near_laps, double time_s, p1_relaxed *relaxed) {
    const bl_fits *fits = &problem->maps->fits;
    double unit_s = problem->maps->base.time_s[FLAT_OUT];
    set_maps(fits, unit_s);
    set_current_stint(problem, range->low[CURRENT_LAPS], range->high[CURRENT_LAPS], near_laps, unit_s);
    cpg_update_time_left((time_s - fits->final_start_s) / unit_s);
    for (int i = 0; i < COUNTS; i++) {
        cpg_update_low(i, range->low[i]);
        cpg_update_high(i, range->high[i]);
    }
    if (qoco_custom_workspace.n <= 0) load_data(&qoco_custom_workspace);
    cpg_set_solver_default_settings();
    cpg_set_solver_max_iters(MOST_ITERATIONS);
    cpg_set_solver_abstol(TOLERANCE);
    cpg_set_solver_reltol(TOLERANCE);
    cpg_solve();

    double sum = relaxed->laps_per_s = most(CPG_Dual.d0, 0) / unit_s;
    for (int i = 0; i < COUNTS; i++) sum += relaxed->counts[i] = CPG_Prim.counts[i];
    return CPG_Info.status == QOCO_CUSTOM_SOLVED && isfinite(sum + CPG_Dual.d0);
}
