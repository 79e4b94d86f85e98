#include "cone.h"

#include <string.h>

#include "../plan/local.h"
#include "cpg_solve.h"
#include "drive.h"

#define LAST (BL_PHASES - 1)
#define SLACK_PRICE 100.0
#define UNIT_COST 0.2 /* a unit of temperature is the heat of a flat-out lap, over this share of its seconds */
#define NUDGE 0.01    /* for the slopes of a stop: in kelvin, in seconds of energy, and as a share of the power */

/* Sets a parameter that each part has. */
#define SET(part, name, i, value) ((part) == BL_BATTERY ? cpg_update_battery_##name : cpg_update_motor_##name)(i, value)

typedef struct {
    const bl_task *task;
    const bl_draft *draft;
    double reach_ect, far;
    double unit_k[BL_PARTS];
} setting;

static int repeats(const bl_draft *draft, int place) { return place == REPEATED ? clamp(draft->stops - 2, 1, BL_MAX_LAPS) : 1; }

/* A late stint is nearest to the steady state. It should have the usual number of laps. */
int bl_stint_in_place(const bl_draft *draft, int place) {
    if (draft->stops < WINDOW || place < REPEATED) return place;
    if (place > REPEATED) return draft->stops;
    int stint = draft->stops - 1;
    while (draft->stints[stint].laps != draft->stints[(REPEATED + draft->stops) / 2].laps) stint--;
    return stint;
}

static int column_of(int place, int phase) { return place * LATER_PHASES + phase; }

/* A plan that is over a limit may not get any hotter there. */
static double room(const setting *s, int part, double over_k) { return least(most(-over_k, 0) / s->unit_k[part], s->far); }

/* A phase at three paces around its own, for parabolas in the energy that it uses. */
typedef struct {
    bl_driven low, middle, high, now;
} samples;

typedef struct {
    double slope, bend; /* at the pace in hand; a parabola that is concave gives way to its chord */
} parabola;

static parabola through(const samples *at, double low, double middle, double high) {
    double below = at->middle.used_ect - at->low.used_ect, above = at->high.used_ect - at->middle.used_ect;
    if (least(below, above) < ROUNDING) return (parabola){0, 0};
    double bend = most(((high - middle) / above - (middle - low) / below) / (below + above), 0);
    double from_centre = at->now.used_ect - (at->low.used_ect + at->high.used_ect) / 2;
    return (parabola){(high - low) / (below + above) + 2 * bend * from_centre, bend};
}

#define FIT(field) through(&at, at.low.field, at.middle.field, at.high.field)

static bl_driven at_pace(const bl_task *task, bl_phase phase, double lap_ect) {
    phase.lap_ect = lap_ect;
    return bl_drive_phase(task, &phase, INFINITY);
}

static samples sample(const setting *s, const bl_phase *phase) {
    const bl_task *task = s->task;
    if (!phase || phase->laps == 0) return (samples){0};
    double low = most(phase->lap_ect - s->reach_ect / WIDE_LAPS, task->base.used_ect[0]);
    double high = least(phase->lap_ect + s->reach_ect / WIDE_LAPS, task->base.used_ect[FLAT_OUT]);
    return (samples){at_pace(task, *phase, low), at_pace(task, *phase, (low + high) / 2), at_pace(task, *phase, high),
                     at_pace(task, *phase, phase->lap_ect)};
}

static double decay(const bl_task *task, int part, double time_s) { return exp(-task->parts[part].rate_1ps * time_s); }

/* An empty phase, or none, passes the temperatures on. So does a part that the car lacks, which stays at zero. */
static void set_phase(const setting *s, const bl_phase *phase, int column) {
    samples at = sample(s, phase);
    parabola time = FIT(driving_s);
    cpg_update_gain(column, -time.slope);
    cpg_update_curvature(column, sqrt(time.bend));
    cpg_update_push_low(column, least(at.low.used_ect - at.now.used_ect, 0));
    cpg_update_push_high(column, most(at.high.used_ect - at.now.used_ect, 0));
    for (int part = 0; part < BL_PARTS; part++) {
        parabola end = FIT(end_c[part]), over = FIT(over_k[part]);
        SET(part, decay, column, decay(s->task, part, at.now.driving_s));
        SET(part, by_push, column, end.slope / s->unit_k[part]);
        SET(part, by_bend, column, time.bend > 1e-9 ? end.bend / time.bend / s->unit_k[part] : 0);
        SET(part, lift, column, (over.slope - end.slope) / s->unit_k[part]);
        SET(part, room, column, s->task->parts[part].map && at.now.laps > 0 ? room(s, part, at.now.over_k[part]) : s->far);
    }
}

/* The first lap of a stint must suit the derating. After a stop it must also keep the limit. */
static void set_first_lap(const setting *s, const bl_draft_stint *stint, int place) {
    const bl_phase *phase = stint ? stint->phases : NULL;
    while (phase && phase->laps == 0 && phase < &stint->phases[LAST]) phase++;
    samples at = sample(s, phase);
    int lifts = stint && phase == &stint->phases[bl_first_phase(place)];
    for (int part = 0; part < BL_PARTS; part++) {
        const bl_task_part *limits = &s->task->parts[part];
        double over_k = -INFINITY, lift = 0;
        if (limits->map && at.now.laps > 0) {
            double peak_k = at.now.first_peak_c[part] - bl_ceiling_c(s->task, limits, phase->start_s);
            int derated = place == 0 || at.now.derated_k[part] > peak_k;
            over_k = derated ? at.now.derated_k[part] : peak_k;
            lift = lifts * (derated ? FIT(derated_k[part]) : FIT(first_peak_c[part])).slope;
        }
        SET(part, start_lift, place, lift / s->unit_k[part]);
        SET(part, start_room, place, room(s, part, over_k));
    }
}

/* A lap more or less goes to the last phase. */
static void set_last_lap(const setting *s, const bl_phase *phase, int place) {
    bl_driven fewer = {0}, more = {0};
    if (phase) {
        bl_phase changed = *phase;
        changed.laps = most(phase->laps - 0.5, 0);
        fewer = bl_drive_phase(s->task, &changed, INFINITY);
        changed.laps++;
        more = bl_drive_phase(s->task, &changed, INFINITY);
    }
    cpg_update_lap_energy(place, more.used_ect - fewer.used_ect);
    cpg_update_lap_time(place, more.driving_s - fewer.driving_s);
    cpg_update_per_lap(place, phase ? 1 / most(phase->laps, 1.5) : 0);
    for (int part = 0; part < BL_PARTS; part++)
        SET(part, by_laps, place, (more.end_c[part] - fewer.end_c[part]) / s->unit_k[part]);
}

static void set_stint(const setting *s, const bl_window *window, int place) {
    int index = bl_stint_in_place(s->draft, place), races = index <= s->draft->stops;
    const bl_draft_stint *stint = races ? &s->draft->stints[index] : NULL;
    for (int i = bl_first_phase(place); i < BL_PHASES; i++) set_phase(s, races ? &stint->phases[i] : NULL, column_of(place, i));
    set_first_lap(s, stint, place);
    set_last_lap(s, races && (index > 0 || stint->laps > 0) ? &stint->phases[LAST] : NULL, place);
    bl_stint_room free = races ? bl_room_of(s->task, s->draft, index) : bl_all_room(s->task);
    double far_s = s->far * repeats(s->draft, REPEATED);
    if (place >= REPEATED && free.ends.low <= -s->far) free.ends.low = -far_s;
    if (place >= REPEATED && free.ends.high >= s->far) free.ends.high = far_s;
    cpg_update_spare(place, free.spare_ect);
    cpg_update_driving(place, free.driving_s);
    cpg_update_repeats(place, repeats(s->draft, place));
    SET_SPAN(ends, place, free.ends);
    SET_SPAN(laps, place, ((bl_span){window->fewer[place], window->more[place]}));
}

/* How something at the end of a stop changes with each of its inputs, the others held. */
typedef struct {
    double start_c, arrive, leave, time;
} slopes;

typedef struct {
    slopes end, peak;
    slopes time;     /* of the charge, at the power in hand */
    double strain;   /* the root of its curvature, in kelvin and seconds */
    double least_s, derating, share, power; /* on the derated curve with no cap */
} charge_model;

static double cooling_k_s(const bl_task *task, int part, double temperature_c) {
    const bl_task_part *p = &task->parts[part];
    return p->map ? -p->rate_1ps * (temperature_c - p->map->coolant_c) : 0;
}

/* The time of the stop is an input, so a change that would take time is made up for by the power. */
static slopes at_fixed_time(slopes free, slopes time, double by_time) {
    return (slopes){free.start_c - by_time * time.start_c, free.arrive - by_time * time.arrive,
                    free.leave - by_time * time.leave, by_time};
}

static charge_model model_charge(const bl_task *task, const bl_draft_stint *stint) {
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    const bl_stop *stop = &stint->before;
    double arrive = least(stint[-1].end_ect, task->full_ect - 2 * NUDGE);
    double leave = least(most(stint->start_ect, arrive + 2 * NUDGE), task->full_ect), start_c = stint[-1].end_c[BL_BATTERY];
    if (battery->map) start_c = bl_after_c(battery, start_c, 0, stop->connect_s);
    bl_charged quickest = bl_charge(task, arrive, leave, 0, start_c);
    charge_model m = {.least_s = quickest.charge_s, .share = quickest.most_share, .power = 1};
    if (!battery->map) return m;
    m.derating = (bl_charge(task, arrive, leave, 0, start_c + NUDGE).charge_s - m.least_s) / NUDGE;

    double slowness = most(stop->slowness, quickest.slowness);
    const bl_charged now = bl_charge(task, arrive, leave, slowness, start_c),
                     warmer = bl_charge(task, arrive, leave, slowness, start_c + NUDGE),
                     higher = bl_charge(task, arrive + NUDGE, leave, slowness, start_c),
                     lower = bl_charge(task, arrive, leave - NUDGE, slowness, start_c),
                     gentler = bl_charge(task, arrive, leave, (1 + 3 * NUDGE) * slowness, start_c);
#define SLOPES(of) \
    (slopes) { (warmer.of - now.of) / NUDGE, (higher.of - now.of) / NUDGE, (now.of - lower.of) / NUDGE, 0 }
    double more_s = gentler.charge_s - now.charge_s;
    int rests = stop->charge_s > now.charge_s + 1 || more_s < ROUNDING;
    m.time = SLOPES(charge_s);
    m.end = at_fixed_time(SLOPES(end_c), m.time,
                          rests ? cooling_k_s(task, BL_BATTERY, now.end_c) : (gentler.end_c - now.end_c) / more_s);
    m.peak = at_fixed_time(SLOPES(peak_c), m.time, rests ? 0 : (gentler.peak_c - now.peak_c) / more_s);
    m.power = 1 / slowness;
    m.strain = m.power * sqrt(task->charging_heat_w / battery->map->capacity_j_k / most(stop->charge_s, 1));
    return m;
}

/* The last of n like cycles starts from what the first did, faded, and from what the others added. */
static void set_mix(const setting *s, const bl_draft_stint *stint) {
    int n = repeats(s->draft, REPEATED);
    cpg_update_level_mix(0, 1.0 / n);
    cpg_update_level_mix(1, 1 - 1.0 / n);
    for (int part = 0; part < BL_PARTS; part++) {
        double once = stint ? decay(s->task, part, stint->ends_s - stint[-1].ends_s) : 1, faded = pow(once, n - 1);
        double earlier = once < 1 - ROUNDING ? (1 - faded) / (1 - once) : n - 1;
        SET(part, mix, 0, faded / (earlier + faded));
        SET(part, mix, 1, earlier / (earlier + faded));
    }
}

static void set_stop_heat(const setting *s, const bl_draft_stint *stint, const charge_model *m, int i) {
    const bl_task *task = s->task;
    const bl_stop *stop = stint ? &stint->before : &(bl_stop){0};
    double unit_k = s->unit_k[BL_BATTERY], plugging = decay(task, BL_BATTERY, stop->connect_s);
    cpg_update_battery_stop_decay(i, plugging * m->end.start_c);
    cpg_update_battery_by_stop(i, m->end.time / unit_k);
    cpg_update_by_arrive(i, m->end.arrive / unit_k);
    cpg_update_by_leave(i, m->end.leave / unit_k);
    cpg_update_peak_decay(i, plugging * m->peak.start_c);
    cpg_update_peak_by_stop(i, m->peak.time / unit_k);
    cpg_update_peak_by_arrive(i, m->peak.arrive / unit_k);
    cpg_update_peak_by_leave(i, m->peak.leave / unit_k);
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    cpg_update_peak_room(i, stint && battery->map ? room(s, BL_BATTERY, stop->peak_c - battery->limit_c) : s->far);
    double root = m->strain / sqrt(unit_k);
    cpg_update_strain_arrive(i, root * m->time.arrive);
    cpg_update_strain_leave(i, root * m->time.leave);
    cpg_update_strain_stop(i, root);
    cpg_update_per_second(i, 1 / most(stop->charge_s, 1));
    cpg_update_derating(i, plugging * m->derating * unit_k);
    cpg_update_motor_stop_decay(i, decay(task, BL_MOTOR, stop->connect_s + stop->charge_s));
    double motor_c = stint ? stint->phases[0].start_c[BL_MOTOR] : 0;
    cpg_update_motor_by_stop(i, stint ? cooling_k_s(task, BL_MOTOR, motor_c) / s->unit_k[BL_MOTOR] : 0);
}

/* The stop before a place in the window. */
static void set_stop(const setting *s, int place) {
    int index = bl_stint_in_place(s->draft, place), i = place - 1;
    const bl_draft_stint *stint = index <= s->draft->stops ? &s->draft->stints[index] : NULL;
    bl_stop_model levels = {0};
    charge_model m = {.share = 1};
    bl_span time = {0, 0};
    if (stint) {
        levels = bl_model_stop(s->task, stint, s->reach_ect);
        m = model_charge(s->task, stint);
        const bl_draft_stint *before = &s->draft->stints[bl_stint_in_place(s->draft, i)];
        levels.arrive.change = bl_model_stop(s->task, before + 1, s->reach_ect).arrive.change;
        double reach_s = 2 * s->reach_ect / m.power + stint->before.charge_s * s->reach_ect / stint->lap_ect / WIDE_LAPS;
        time = (bl_span){most(levels.standing, -reach_s), reach_s};
        levels.charging = least(m.least_s - stint->before.charge_s, 0);
    }
    cpg_update_charging(i, levels.charging);
    SET_SPAN(stop, i, time);
    SET_SPAN(arrive, i, levels.arrive.change);
    SET_SPAN(leave, i, levels.leave.change);
    for (int line = 0; line < LINES; line++) {
        cpg_update_arrive_slope(i * LINES + line, levels.arrive.slope[line] / m.share);
        cpg_update_arrive_offset(i * LINES + line, levels.arrive.offset[line] / m.share);
        cpg_update_leave_slope(i * LINES + line, levels.leave.slope[line] / m.share);
        cpg_update_leave_offset(i * LINES + line, levels.leave.offset[line] / m.share);
    }
    set_stop_heat(s, stint, &m, i);
    if (place == REPEATED) set_mix(s, stint);
}

static void read_step(const setting *s, bl_step *step) {
    const CPG_Prim_t *change = CPG_Result.prim;
    const double duals[BL_PARTS] = {CPG_Result.dual->d1, CPG_Result.dual->d2};
    *step = (bl_step){.gain_s = -CPG_Result.info->obj_val, .clashes = change->slack > 2 * CLOSING_S,
                      .worth.energy = CPG_Result.dual->d0[0]};
    EACH_PART(s->task, part)
    step->worth.heat_s_per_j[part] = most(-duals[part], 0) / (s->unit_k[part] * s->task->parts[part].map->capacity_j_k);
    memcpy(step->laps, change->laps, sizeof step->laps);
    memcpy(step->arrive_ect, change->arrive, sizeof step->arrive_ect);
    memcpy(step->leave_ect, change->leave, sizeof step->leave_ect);
    memcpy(step->charge_s, change->stop, sizeof step->charge_s);
    for (int place = 0; place < WINDOW && place <= s->draft->stops; place++) {
        const bl_phase *phases = s->draft->stints[bl_stint_in_place(s->draft, place)].phases;
        for (int i = bl_first_phase(place); i < BL_PHASES; i++) {
            samples at = sample(s, &phases[i]);
            double paces_ect = least(phases[i].lap_ect + s->reach_ect / WIDE_LAPS, s->task->base.used_ect[FLAT_OUT]) -
                               most(phases[i].lap_ect - s->reach_ect / WIDE_LAPS, s->task->base.used_ect[0]);
            double laps = (at.high.used_ect - at.low.used_ect) / paces_ect + (i == LAST) * round(step->laps[place]);
            if (laps > 0.1) step->lap_ect[place][i] = change->push[column_of(place, i)] / laps;
        }
    }
}

int bl_solve_with_heat(const bl_task *task, const bl_draft *draft, const bl_window *window, bl_step *step) {
    setting s = {task, draft, window->reach * draft->stints[draft->stops > 0].lap_ect, bl_all_room(task).driving_s, {1, 1}};
    EACH_PART(task, part) {
        const bl_part *map = task->parts[part].map;
        s.unit_k[part] = most(map->lap_j[FLAT_OUT], 1) / (UNIT_COST * task->base.time_s[FLAT_OUT] * map->capacity_j_k);
    }
    for (int place = 0; place < WINDOW; place++) {
        set_stint(&s, window, place);
        if (place > 0) set_stop(&s, place);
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
    for (int index = 0; index <= draft->stops; index++) {
        bl_draft_stint *stint = &draft->stints[index];
        int place = draft->stops < WINDOW || index < REPEATED ? index : REPEATED + (index == draft->stops);
        stint->laps += round(step->laps[place]);
        for (int i = 0; i < BL_PHASES; i++) stint->phases[i].lap_ect += step->lap_ect[place][i];
        if (index == 0) continue;
        stint->start_ect += step->leave_ect[place - 1];
        stint->before.charge_s += step->charge_s[place - 1];
    }
}
