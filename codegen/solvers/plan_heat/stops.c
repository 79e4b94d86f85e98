/* The stops of the cone program with heat. */
#include <stddef.h>

#include "parameters.h"

#define NUDGE 0.01    /* for the slopes of a stop: in kelvin, in seconds of energy, and as a share of the power */

/* How something at the end of a stop changes with each of its inputs, the others held. */
typedef struct {
    double start_c, arrive, leave, time;
} slopes;

typedef struct {
    slopes end, peak;
    slopes time;     /* of the charge, at the power in hand */
    double strain;   /* the root of its curvature, in kelvin and seconds */
    double power;    /* the most that it takes, of the charger's peak */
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
    double leave = least(most(stint->start_ect, arrive + 2 * NUDGE), task->full_ect);
    charge_model m = {.power = 1};
    if (!battery->map || stint->box.swaps) return m;
    double start_c = bl_after_c(battery, stint[-1].end_c[BL_BATTERY], 0, stop->connect_s);
    bl_charged quickest = bl_charge(task, arrive, leave, 0, start_c);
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
    cpg_update_motor_stop_decay(i, decay(task, BL_MOTOR, stop->connect_s + stop->charge_s));
    double motor_c = stint ? stint->phases[0].start_c[BL_MOTOR] : 0;
    cpg_update_motor_by_stop(i, stint ? cooling_k_s(task, BL_MOTOR, motor_c) / s->unit_k[BL_MOTOR] : 0);
}

/* Derating stretches the charger's clock, and more so at the end of a charge, where the battery is hot.
 * However much cooler it gets, the charge takes as long as the curve says. */
static void set_charger(const setting *s, const bl_draft_stint *stint, bl_stop_model levels, bl_span time, int i) {
    const bl_task *task = s->task;
    const bl_task_part *battery = &task->parts[BL_BATTERY];
    double warmer = 0, cooler = 0, stretch_arrive = 1, stretch_leave = 1, cool_s = -s->far;
    if (stint && battery->map && battery->map->derates && !stint->box.swaps) {
        double arrive = stint[-1].end_ect, leave = stint->start_ect;
        double start_c = bl_after_c(battery, stint[-1].end_c[BL_BATTERY], 0, stint->before.connect_s);
        double least_s = bl_charge(task, arrive, leave, 0, start_c).charge_s;
        warmer = (bl_charge(task, arrive, leave, 0, start_c + s->reach_k).charge_s - least_s) / s->reach_k;
        cooler = (least_s - bl_charge(task, arrive, leave, 0, start_c - s->reach_k).charge_s) / s->reach_k;
        double step = least(leave - arrive, s->reach_ect / 8);
        if (step > NUDGE) {
            stretch_arrive = (least_s - bl_charge(task, arrive + step, leave, 0, start_c).charge_s) /
                             (bl_clock_s(task, arrive + step) - bl_clock_s(task, arrive));
            stretch_leave = (least_s - bl_charge(task, arrive, leave - step, 0, start_c).charge_s) /
                            (bl_clock_s(task, leave) - bl_clock_s(task, leave - step));
        }
        levels.charging = least_s - stint->before.charge_s;
        cool_s = bl_clock_s(task, leave) - bl_clock_s(task, arrive) - stint->before.charge_s;
    }
    /* The program has no row for a limit on the charge, so it limits the time that the charge would take. */
    if (stint && stint->box.most_added_ect < INFINITY) {
        double room_ect = stint->box.most_added_ect - (stint->start_ect - stint[-1].end_ect);
        double room_s = most(room_ect, 0) * levels.leave.slope[2];
        levels.charging = most(levels.charging, -room_s);
        time.high = least(time.high, room_s + least(levels.charging, 0));
    }
    SET_SPAN(stop, i, time);
    cpg_update_cool_charging(i, least(cool_s, 0) - TOLERANCE_S);
    cpg_update_cool_arrive(i, (levels.arrive.slope[1] + levels.arrive.slope[2]) / 2);
    cpg_update_cool_leave(i, (levels.leave.slope[1] + levels.leave.slope[2]) / 2);
    cpg_update_charging(i, least(levels.charging, 0));
    cpg_update_warmer(i, warmer * s->unit_k[BL_BATTERY]);
    cpg_update_cooler(i, least(cooler, warmer) * s->unit_k[BL_BATTERY]);
    for (int line = 0; line < LINES; line++) {
        cpg_update_arrive_slope(i * LINES + line, levels.arrive.slope[line] * stretch_arrive);
        cpg_update_arrive_offset(i * LINES + line, levels.arrive.offset[line] * stretch_arrive);
        cpg_update_leave_slope(i * LINES + line, levels.leave.slope[line] * stretch_leave);
        cpg_update_leave_offset(i * LINES + line, levels.leave.offset[line] * stretch_leave);
    }
}

void bl_set_stop(const setting *s, int place) {
    int index = bl_stint_in_place(s->draft, place), i = place - 1;
    const bl_draft_stint *stint = index <= s->draft->stops ? &s->draft->stints[index] : NULL;
    bl_stop_model levels = {0};
    charge_model m = {0};
    bl_span time = {0, 0};
    if (stint) {
        levels = bl_model_stop(s->task, stint, s->reach_ect);
        m = model_charge(s->task, stint);
        const bl_draft_stint *before = &s->draft->stints[bl_stint_in_place(s->draft, i)];
        levels.arrive.change = bl_model_stop(s->task, before + 1, s->reach_ect).arrive.change;
        double reach_s = 2 * s->reach_ect / m.power + stint->before.charge_s * s->pace_reach_ect / stint->lap_ect;
        time = (bl_span){most(levels.standing, -reach_s), reach_s};
    }
    set_charger(s, stint, levels, time, i);
    SET_SPAN(arrive, i, levels.arrive.change);
    SET_SPAN(leave, i, levels.leave.change);
    set_stop_heat(s, stint, &m, i);
    if (place == REPEATED) set_mix(s, stint);
}
