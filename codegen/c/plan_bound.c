/* Feeds the cvxpygen-generated relaxation; codegen/solvers/plan_model.py defines its parameters. */
#include <math.h>
#include <string.h>

#include "cpg_solve.h"
#include "plan.h"

#define BL_CUTS 4
#define BL_LINES 4
#define LATE_WEIGHT 4.0 /* laps for each lap of time: more than any plan can buy with it */
#define REMEMBERED_LAPS 256

/* Of this request's current stint with its stop, by its laps; zero until needed. */
static double remembered_s[REMEMBERED_LAPS];
static double usual_lap_s; /* in the best middle stint, with its share of the stop */

static double unit_s(const bl_maps *maps) { return maps->base.time_s[BL_LAP_PIECES - 1]; }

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
    cpg_set_solver_iter_ref_iters(0); /* it saves no iterations, and the bound allows for the residual */

    int usual = bl_best_stint_laps(maps);
    usual_lap_s = bl_middle_stint_s(maps, usual) / usual;
    memset(remembered_s, 0, sizeof remembered_s);
    set_middle_stints(maps, request, unit);
    double saving_root = sqrt(maps->final_saving_s / unit);
    cpg_update_final_lap(maps->final_lap_s / unit);
    cpg_update_final_saving_root(saving_root);
    cpg_update_final_knee_root(saving_root * maps->final_knee_laps);
}

static double current_s(const bl_maps *maps, const bl_request *request, int laps) {
    bl_plan unused;
    if (laps >= REMEMBERED_LAPS) return bl_current_stint_s(maps, request, laps, &unused);
    if (remembered_s[laps] == 0) remembered_s[laps] = bl_current_stint_s(maps, request, laps, &unused);
    return remembered_s[laps];
}

/* Moves `*corner` to the next corner, on the way to `end`, of the lower convex hull of the current stint's
 * times. Returns the slope of that edge. */
static double next_edge(const bl_maps *maps, const bl_request *request, int *corner, int end) {
    int from = *corner, way = end > from ? 1 : -1;
    double from_s = current_s(maps, request, from), least_s = INFINITY;
    for (int laps = from + way; laps != end + way; laps += way) {
        double rise_s = (current_s(maps, request, laps) - from_s) / (way * (laps - from));
        if (rise_s < least_s) {
            least_s = rise_s;
            *corner = laps;
        }
    }
    return way * least_s;
}

/* Any edge of the hull is a bound. The best plans lie where one more lap costs what it does in a middle
 * stint, so the edges are taken outwards from there. */
static void set_current_stint(const bl_maps *maps, const bl_request *request, int low, int high) {
    int middle = low;
    for (int laps = low + 1; laps <= high; laps++)
        if (current_s(maps, request, laps) - current_s(maps, request, middle) < usual_lap_s * (laps - middle))
            middle = laps;
    int corner[2] = {middle, middle}, end[2] = {low, high};
    for (int i = 0; i < BL_LINES; i++) {
        int side = corner[i % 2] != end[i % 2] ? i % 2 : 1 - i % 2, laps = middle;
        double lap_s = usual_lap_s;
        if (corner[side] != end[side]) {
            lap_s = next_edge(maps, request, &corner[side], end[side]);
            laps = corner[side];
        }
        cpg_update_line_lap(i, lap_s / unit_s(maps));
        cpg_update_line_start(i, (current_s(maps, request, laps) - lap_s * laps) / unit_s(maps));
    }
}

/* `time_s` is what the plans may take. */
static void set_box(const bl_maps *maps, const bl_request *request, const bl_box *box, double time_s) {
    for (int i = 0; i < BL_COUNTS; i++) {
        cpg_update_low(i, box->low[i]);
        cpg_update_high(i, box->high[i]);
    }
    set_current_stint(maps, request, box->low[CURRENT_LAPS], box->high[CURRENT_LAPS]);
    cpg_update_time_left((time_s - maps->final_start_s) / unit_s(maps));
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
    set_box(maps, request, box, time_s);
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
    set_box(maps, request, box, flag_s);
    cpg_update_laps_low(laps);
    cpg_update_laps_high(laps);
    cpg_update_late_low(-flag_s / unit_s(maps) - 1);
    cpg_update_late_weight(1);
    cpg_update_lap_weight(0);
    int converged = solve(relaxed);
    relaxed->value = flag_s + relaxed->value * unit_s(maps);
    return converged;
}
