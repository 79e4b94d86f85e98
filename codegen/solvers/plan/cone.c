#include "cone.h"

#include <string.h>

#include "cpg_solve.h"
#include "rules.h"

#define LINES 4
#define INNER 0.25       /* the share of the reach that the two inner lines span */
#define WIDE_LAPS 6      /* a shorter stint changes its pace by less than the reach, since its curve bends more */
#define FAR_LAPS 3       /* stands for no bound: further than a step goes, and near enough to keep the scale */
#define CLOSING_S 0.02   /* kept from a closing pit lane, since the model is not exact and missing it costs a lap */
#define TOLERANCE_S 5e-3 /* of the solver */

typedef struct {
    double lap_energy, lap_time, per_lap, gain, curvature, spare, driving;
    bl_span laps, push, ends;
} stint_model;

typedef struct {
    double slope[LINES], offset[LINES];
    bl_span change;
} level_model;

typedef struct {
    level_model arrive, leave;
    double charging, standing;
} stop_model;

typedef struct {
    stint_model stints[WINDOW];
    stop_model stops[WINDOW - 1];
} model;

static stint_model empty_stint(const bl_task *task) {
    double far_s = FAR_LAPS * task->base.time_s[0];
    return (stint_model){.driving = far_s, .ends = {-far_s, far_s}};
}

/* A parabola through three points of the stint's curve around its energy. */
static void model_pace(const bl_curve *curve, double used_ect, double reach_ect, stint_model *m) {
    double low = most(used_ect - reach_ect, curve->used_ect[0]);
    double high = least(used_ect + reach_ect, bl_flat_out_ect(curve));
    double half = (high - low) / 2, low_s = bl_driving_s(curve, low), high_s = bl_driving_s(curve, high);
    if (half < ROUNDING) return;
    double bend = most(low_s + high_s - 2 * bl_driving_s(curve, low + half), 0) / (2 * half * half);
    m->gain = (low_s - high_s) / (2 * half) - 2 * bend * (used_ect - low - half);
    m->curvature = sqrt(bend);
    m->push = (bl_span){low - used_ect, high - used_ect};
}

static stint_model model_stint(const bl_task *task, const bl_draft *draft, int index, double reach_ect) {
    const bl_draft_stint *stint = &draft->stints[index];
    bl_stint_kind kind = bl_kind_of(draft, index);
    stint_model m = empty_stint(task);
    if (kind == CURRENT && stint->laps == 0) return m;
    bl_curve curve;
    bl_stint_curve(task, kind, stint->laps, &curve);
    model_pace(&curve, stint->start_ect - stint->end_ect, reach_ect * least(most(stint->laps, 1) / WIDE_LAPS, 1), &m);
    m.lap_energy = stint->lap_ect;
    m.lap_time = bl_lap_s(task, stint->lap_ect);
    m.per_lap = 1 / most(stint->laps, 1);
    m.driving = least(most(bl_longest_s(task, kind) - stint->driving_s, 0), m.driving);
    if (kind == FINAL) {
        m.spare = stint->end_ect;
        return m;
    }
    /* An in-lap inside the margin may not go deeper into it. */
    bl_span open = bl_open_span(task, stint->ends_s);
    if (open.low > stint->ends_s + ROUNDING)
        m.ends = (bl_span){0, 0};
    else
        m.ends = (bl_span){most(open.low - stint->ends_s, m.ends.low),
                           least(open.high - stint->ends_s - (kind == MIDDLE) * CLOSING_S, m.ends.high)};
    return m;
}

/* Chords of the charger's clock times `sign`, around a level. Where that is concave, a tangent stands in. */
static level_model model_level(const bl_task *task, double level_ect, double reach_ect, double least_ect, double sign) {
    level_model m = {.change = {least(most(least_ect - level_ect, -reach_ect), 0),
                                most(least(task->full_ect - level_ect, reach_ect), 0)}};
    const double at[LINES + 1] = {-reach_ect, -INNER * reach_ect, 0, INNER * reach_ect, reach_ect};
    double *slope = m.slope;
    for (int i = 0; i < LINES; i++) {
        /* A chord that would leave the curve slides back onto it. */
        double length = at[i + 1] - at[i], low = most(level_ect + at[i], task->level_ect[0]);
        double high = least(level_ect + at[i + 1], task->full_ect);
        if (high - low < ROUNDING) high = least(low + length, task->full_ect), low = high - INNER * length;
        slope[i] = sign * (bl_clock_s(task, high) - bl_clock_s(task, low)) / (high - low);
    }
    if (slope[1] > slope[2]) slope[1] = slope[2] = (slope[1] + slope[2]) / 2;
    slope[0] = least(slope[0], slope[1]);
    slope[3] = most(slope[3], slope[2]);
    m.offset[0] = (slope[1] - slope[0]) * at[1];
    m.offset[3] = (slope[2] - slope[3]) * at[3];
    return m;
}

static stop_model model_stop(const bl_task *task, const bl_draft_stint *after, double reach_ect) {
    double arrive_ect = after[-1].end_ect, leave_ect = after->start_ect, charge_s = after->before.charge_s;
    double least_leave_ect = task->request->rules.charging == BL_CHARGE_FULL ? task->full_ect : 0;
    return (stop_model){model_level(task, arrive_ect, reach_ect, task->empty_ect, -1),
                        model_level(task, leave_ect, reach_ect, least_leave_ect, 1),
                        bl_clock_s(task, leave_ect) - bl_clock_s(task, arrive_ect) - charge_s,
                        bl_least_charge_s(task, after[-1].laps == 0) - charge_s};
}

/* Stints past the end of the race stay empty, and change nothing. */
static model model_window(const bl_task *task, const bl_draft *draft, const bl_window *window) {
    model m = {0};
    for (int i = 0; i < WINDOW; i++) m.stints[i] = empty_stint(task);
    double reach_ect = window->reach * draft->stints[window->first + 1].lap_ect;
    for (int i = 0; i < WINDOW && window->first + i <= draft->stops; i++) {
        m.stints[i] = model_stint(task, draft, window->first + i, reach_ect);
        m.stints[i].laps = (bl_span){window->fewer[i], window->more[i]};
        if (i > 0) m.stops[i - 1] = model_stop(task, &draft->stints[window->first + i], reach_ect);
    }
    return m;
}

#define SET_SPAN(name, i, span) (cpg_update_##name##_low(i, (span).low), cpg_update_##name##_high(i, (span).high))

static void set_parameters(const model *m) {
    for (int i = 0; i < WINDOW; i++) {
        const stint_model *stint = &m->stints[i];
        cpg_update_lap_energy(i, stint->lap_energy);
        cpg_update_lap_time(i, stint->lap_time);
        cpg_update_per_lap(i, stint->per_lap);
        cpg_update_gain(i, stint->gain);
        cpg_update_curvature(i, stint->curvature);
        cpg_update_spare(i, stint->spare);
        cpg_update_driving(i, stint->driving);
        SET_SPAN(laps, i, stint->laps);
        SET_SPAN(push, i, stint->push);
        SET_SPAN(ends, i, stint->ends);
    }
    for (int i = 0; i < WINDOW - 1; i++) {
        const stop_model *stop = &m->stops[i];
        cpg_update_charging(i, stop->charging);
        cpg_update_standing(i, stop->standing);
        SET_SPAN(arrive, i, stop->arrive.change);
        SET_SPAN(leave, i, stop->leave.change);
        for (int line = 0; line < LINES; line++) {
            cpg_update_arrive_slope(i * LINES + line, stop->arrive.slope[line]);
            cpg_update_arrive_offset(i * LINES + line, stop->arrive.offset[line]);
            cpg_update_leave_slope(i * LINES + line, stop->leave.slope[line]);
            cpg_update_leave_offset(i * LINES + line, stop->leave.offset[line]);
        }
    }
}

static int solve(bl_step *step) {
    if (qoco_custom_workspace.n <= 0) load_data(&qoco_custom_workspace);
    cpg_set_solver_default_settings();
    cpg_set_solver_max_iters(40); /* a solve that converges takes about 17 */
    cpg_set_solver_abstol(TOLERANCE_S);
    cpg_set_solver_reltol(0);
    cpg_set_solver_iter_ref_iters(0); /* it saves no iterations */
    cpg_solve();
    const CPG_Prim_t *change = CPG_Result.prim;
    *step = (bl_step){.gain_s = -CPG_Result.info->obj_val,
                      .clashes = change->slack > 2 * CLOSING_S,
                      .price = CPG_Result.dual->d0[0]};
    memcpy(step->laps, change->laps, sizeof step->laps);
    memcpy(step->arrive_ect, change->arrive, sizeof step->arrive_ect);
    memcpy(step->leave_ect, change->leave, sizeof step->leave_ect);
    return CPG_Result.info->status == QOCO_CUSTOM_SOLVED && isfinite(step->gain_s + step->price);
}

int bl_cone_solve(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_effort *effort,
                  bl_step *step) {
    model m = model_window(task, draft, window);
    set_parameters(&m);
    int converged = solve(step);
    effort->cone_solves++;
    effort->unconverged += !converged;
    return converged;
}

void bl_take_step(const bl_draft *draft, const bl_window *window, const bl_step *step, bl_draft *moved) {
    bl_copy_draft(moved, draft);
    bl_draft_stint *stints = &moved->stints[window->first];
    for (int i = 0; i < WINDOW && window->first + i <= draft->stops; i++) {
        stints[i].laps += round(step->laps[i]);
        if (i == 0) continue;
        stints[i - 1].end_ect += step->arrive_ect[i - 1];
        stints[i].start_ect += step->leave_ect[i - 1];
    }
}
