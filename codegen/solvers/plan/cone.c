#include "cone.h"

#include <string.h>

#include "../plan_heat/cone.h"
#include "../plan_series/rows.h"
#include "cpg_solve.h"
#include "local.h"

typedef struct {
    double lap_energy, lap_time, per_lap, gain, curvature;
    bl_span laps, push;
    bl_stint_room room;
} stint_model;

typedef struct {
    stint_model stints[WINDOW];
    bl_stop_model stops[WINDOW - 1];
} model;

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
    stint_model m = {.room = bl_room_of(task, draft, index)};
    if (kind == CURRENT && stint->laps == 0) return m;
    bl_curve curve;
    bl_crew_curve(task, kind, stint->laps, &stint->terms, &curve);
    model_pace(&curve, stint->start_ect - stint->end_ect, reach_ect * least(most(stint->laps, 1) / WIDE_LAPS, 1), &m);
    m.lap_energy = stint->lap_ect;
    m.lap_time = bl_crew_lap_s(&stint->terms, bl_lap_s(task, stint->lap_ect), stint->laps + 0.5);
    for (const bl_draft_stint *later = stint + 1; stint->terms.wear_s > 0 && later <= &draft->stints[draft->stops] &&
                                                  !later->work.tyres; later++)
        m.lap_time += stint->terms.wear_s * later->laps;
    m.per_lap = 1 / most(stint->laps, 1);
    return m;
}

/* Stints past the end of the race stay empty, and change nothing. */
static model model_window(const bl_task *task, const bl_draft *draft, const bl_window *window) {
    model m = {0};
    for (int i = 0; i < WINDOW; i++) m.stints[i].room = bl_all_room(task);
    double reach_ect = window->reach * draft->stints[window->first + 1].lap_ect;
    for (int i = 0; i < WINDOW && window->first + i <= draft->stops; i++) {
        m.stints[i] = model_stint(task, draft, window->first + i, reach_ect);
        m.stints[i].laps = (bl_span){window->fewer[i], window->more[i]};
        if (i > 0) m.stops[i - 1] = bl_model_stop(task, &draft->stints[window->first + i], reach_ect);
    }
    return m;
}

static void set_parameters(const model *m) {
    for (int i = 0; i < WINDOW; i++) {
        const stint_model *stint = &m->stints[i];
        cpg_update_lap_energy(i, stint->lap_energy);
        cpg_update_lap_time(i, stint->lap_time);
        cpg_update_per_lap(i, stint->per_lap);
        cpg_update_gain(i, stint->gain);
        cpg_update_curvature(i, stint->curvature);
        cpg_update_spare(i, stint->room.spare_ect);
        cpg_update_driving(i, stint->room.driving_s);
        SET_SPAN(laps, i, stint->laps);
        SET_SPAN(push, i, stint->push);
        SET_SPAN(ends, i, stint->room.ends);
    }
    for (int i = 0; i < WINDOW - 1; i++) {
        const bl_stop_model *stop = &m->stops[i];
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

/* A row that is not needed has no terms, and room to spare. */
static void set_rows(const bl_task *task, const bl_draft *draft, int first, const model *m) {
    bl_row rows[ROWS];
    int count = task->series ? bl_tightest_rows(task, draft, first, rows) : 0;
    for (int r = 0; r < ROWS; r++) {
        const bl_row *row = r < count ? &rows[r] : &(bl_row){.room = 1};
        cpg_update_row_room(r, row->room);
        for (int i = 0; i < WINDOW; i++) {
            const stint_model *stint = &m->stints[i];
            cpg_update_row_laps(r * WINDOW + i, row->driving[i] * stint->lap_time + row->used[i] * stint->lap_energy);
            cpg_update_row_push(r * WINDOW + i, row->used[i] - row->driving[i] * stint->gain);
            cpg_update_row_bend(r * WINDOW + i, most(row->driving[i], 0));
            if (i == WINDOW - 1) continue;
            cpg_update_row_stop(r * (WINDOW - 1) + i, row->stop[i]);
            cpg_update_row_arrive(r * (WINDOW - 1) + i, row->arrive[i]);
            cpg_update_row_leave(r * (WINDOW - 1) + i, row->leave[i]);
        }
    }
}

static int solve(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_step *step) {
    model m = model_window(task, draft, window);
    set_parameters(&m);
    set_rows(task, draft, window->first, &m);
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
                      .worth.energy = CPG_Result.dual->d0[0]};
    memcpy(step->laps, change->laps, sizeof step->laps);
    memcpy(step->push_ect, change->push, sizeof step->push_ect);
    memcpy(step->arrive_ect, change->arrive, sizeof step->arrive_ect);
    memcpy(step->leave_ect, change->leave, sizeof step->leave_ect);
    return CPG_Result.info->status == QOCO_CUSTOM_SOLVED && isfinite(step->gain_s + step->worth.energy);
}

int bl_cone_solve(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_effort *effort,
                  bl_step *step) {
    int converged = (task->hot ? bl_solve_with_heat : solve)(task, draft, window, step);
    effort->cone_solves++;
    effort->unconverged += !converged;
    return converged;
}

void bl_take_step(const bl_task *task, const bl_draft *draft, const bl_window *window, const bl_step *step,
                  bl_draft *moved) {
    bl_copy_draft(moved, draft);
    if (task->hot) {
        bl_step_with_heat(step, moved);
        return;
    }
    bl_draft_stint *stints = &moved->stints[window->first];
    for (int i = 0; i < WINDOW && window->first + i <= draft->stops; i++) {
        stints[i].laps += round(step->laps[i]);
        if (i == 0) continue;
        stints[i - 1].end_ect += step->arrive_ect[i - 1];
        stints[i].start_ect += step->leave_ect[i - 1];
    }
    /* Where energy that is left over is worth nothing, the program's levels at the box are only bounds. */
    for (int i = 0; task->series && i < WINDOW && window->first + i < draft->stops; i++) {
        const bl_draft_stint *was = &draft->stints[window->first + i];
        double used_ect = was->start_ect - was->end_ect + round(step->laps[i]) * was->lap_ect + step->push_ect[i];
        stints[i].end_ect = stints[i].start_ect - used_ect;
    }
}
