/* Feeds the cvxpygen-generated relaxation; codegen/solvers/plan/model.py defines its parameters. */
#include <math.h>

#include "cpg_solve.h"
#include "plan.h"

#define BL_LINES 6
#define LATE_WEIGHT 4.0 /* laps for each lap of time: more than a plan can usually buy with it */

static bl_middle middle;

static double unit_s(const bl_task *task) { return task->base.time_s[LAST]; }

/* The lower convex envelope of the legs' times. There must be a leg at each end. */
static void envelop(const bl_leg *legs, int low, int high, double *envelope_s) {
    static int corners[MOST_STINT_LAPS + 1];
    int count = 0;
    for (int laps = low; laps <= high; laps++) {
        if ((envelope_s[laps] = bl_leg_s(&legs[laps])) == INFINITY) continue;
        for (; count >= 2; count--) {
            int a = corners[count - 2], b = corners[count - 1];
            if ((envelope_s[b] - envelope_s[a]) * (laps - a) < (envelope_s[laps] - envelope_s[a]) * (b - a)) break;
        }
        corners[count++] = laps;
    }
    for (int i = 1; i < count; i++)
        for (int a = corners[i - 1], b = corners[i], laps = a + 1; laps < b; laps++)
            envelope_s[laps] = envelope_s[a] + (envelope_s[b] - envelope_s[a]) * (laps - a) / (b - a);
}

const bl_middle *bl_bound_prepare(const bl_task *task) {
    if (qoco_custom_workspace.n <= 0) load_data(&qoco_custom_workspace);
    cpg_set_solver_default_settings();
    cpg_set_solver_max_iters(50);
    cpg_set_solver_abstol(1e-6);
    cpg_set_solver_reltol(0);
    cpg_set_solver_iter_ref_iters(0); /* it saves no iterations, and the bound allows for the residual */

    const bl_leg *legs = task->legs[MIDDLE];
    middle.exist = task->longest[MIDDLE] > 0;
    middle.shortest = middle.usual = middle.longest = middle.exist ? task->longest[MIDDLE] : 1;
    middle.usual_lap_s = middle.envelope_s[1] = unit_s(task);
    if (middle.exist) {
        for (int laps = middle.longest; laps >= 1; laps--) {
            if (legs[laps].driving_s < INFINITY) middle.shortest = laps;
            if (bl_leg_s(&legs[laps]) / laps < bl_leg_s(&legs[middle.usual]) / middle.usual) middle.usual = laps;
        }
        middle.usual_lap_s = bl_leg_s(&legs[middle.usual]) / middle.usual;
        envelop(legs, middle.shortest, middle.longest, middle.envelope_s);
    }
    cpg_update_stint_least(middle.shortest);
    cpg_update_stint_most(middle.longest);
    return &middle;
}

/* Any edge of an envelope is a bound. Four are those around `near`, and two guard the flanks. */
static void set_lines(const bl_task *task, const bl_box *box, bl_stint_kind kind, int low, int high) {
    static double own_s[MOST_STINT_LAPS + 1];
    const double *envelope_s = kind == MIDDLE ? middle.envelope_s : own_s;
    if (kind != MIDDLE) envelop(task->legs[kind], low, high, own_s);
    int far = 3 + middle.usual / 8, offsets[BL_LINES] = {-far - 1, -2, -1, 0, 1, far};
    /* Between whole laps the fitted parabola sags below its chords. */
    double sag_s = kind == FINAL && task->charging == BL_CHARGE_FITTED ? task->maps->fits.final_saving_s / 4 : 0;
    for (int i = 0; i < BL_LINES; i++) {
        int laps = high > low ? clamp(clamp(box->near[kind], low, high) + offsets[i], low, high - 1) : low;
        double lap_s = high > low ? envelope_s[laps + 1] - envelope_s[laps] : middle.usual_lap_s;
        cpg_update_line_lap(kind * BL_LINES + i, lap_s / unit_s(task));
        cpg_update_line_start(kind * BL_LINES + i, (envelope_s[laps] - lap_s * laps - sag_s) / unit_s(task));
    }
}

/* `time_s` is what the plans may take. */
static void set_box(const bl_task *task, const bl_box *box, double time_s) {
    for (int i = 0; i < BL_COUNTS; i++) {
        cpg_update_low(i, box->low[i]);
        cpg_update_high(i, box->high[i]);
    }
    set_lines(task, box, CURRENT, box->low[CURRENT_LAPS], box->high[CURRENT_LAPS]);
    set_lines(task, box, MIDDLE, middle.shortest, middle.longest);
    set_lines(task, box, FINAL, box->low[FINAL_LAPS], box->high[FINAL_LAPS]);
    cpg_update_time_left(time_s / unit_s(task));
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
    return (solution->status == QOCO_CUSTOM_SOLVED || solution->status == QOCO_CUSTOM_SOLVED_INACCURATE) &&
           isfinite(sum);
}

int bl_most_laps(const bl_task *task, const bl_box *box, double time_s, bl_relaxed *relaxed) {
    set_box(task, box, time_s);
    cpg_update_laps_low(0);
    cpg_update_laps_high(box->high[CURRENT_LAPS] + box->high[MIDDLE_LAPS] + box->high[FINAL_LAPS] + 1);
    cpg_update_late_low(0);
    cpg_update_late_weight(LATE_WEIGHT);
    cpg_update_lap_weight(1);
    int converged = solve(relaxed);
    relaxed->value = -relaxed->value;
    return converged;
}

int bl_least_time(const bl_task *task, const bl_box *box, int laps, bl_relaxed *relaxed) {
    double usual_s = laps * middle.usual_lap_s;
    set_box(task, box, usual_s);
    cpg_update_laps_low(laps);
    cpg_update_laps_high(laps);
    cpg_update_late_low(-(usual_s + task->full_clock_s) / unit_s(task) - 1); /* below any plan, credit and all */
    cpg_update_late_weight(1);
    cpg_update_lap_weight(0);
    int converged = solve(relaxed);
    relaxed->value = usual_s + relaxed->value * unit_s(task);
    return converged;
}
