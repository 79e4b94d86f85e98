#include "box.h"

#include "crossing.h"

typedef struct {
    const bl_task *task;
    double arrive_ect, leave_ect, start_c, arrive_s;
    double least_s, rise_k;
    bl_charged charged;
} stop_drive;

/* How far the battery's first peak lies above its temperature as the car leaves the box. */
static double rise_k(const bl_task *task, const bl_phase *phases) {
    while (!phases->from_box) phases++;
    bl_phase out_lap = *phases;
    out_lap.start_c[BL_BATTERY] = task->parts[BL_BATTERY].limit_c;
    return most(bl_drive_phase(task, &out_lap, INFINITY).first_peak_c[BL_BATTERY] - out_lap.start_c[BL_BATTERY], 0);
}

static double stop_too_short(void *context, double slowness) {
    stop_drive *d = context;
    d->charged = bl_charge(d->task, d->arrive_ect, d->leave_ect, slowness, d->start_c);
    return d->least_s - d->charged.charge_s;
}

/* A battery that arrives over its limit may not warm any further, and must leave under it. */
static double stop_too_hot(void *context, double slowness) {
    stop_drive *d = context;
    const bl_task_part *battery = &d->task->parts[BL_BATTERY];
    d->charged = bl_charge(d->task, d->arrive_ect, d->leave_ect, slowness, d->start_c);
    double time_s = most(d->charged.charge_s, d->least_s);
    d->charged.end_c = bl_after_c(battery, d->charged.end_c, 0, time_s - d->charged.charge_s);
    double ceiling_c = bl_ceiling_c(d->task, battery, d->arrive_s + time_s);
    double peak_k = d->charged.peak_c > d->start_c ? d->charged.peak_c - battery->limit_c : -INFINITY;
    return most(d->charged.end_c + d->rise_k - ceiling_c, peak_k);
}

/* The gentlest charge that fills the time makes the least heat. */
static void charge_battery(stop_drive *d, double slowness, bl_stop *stop) {
    double energy_ect = (d->leave_ect - d->arrive_ect) * d->task->request->corrections.energy;
    double evenly = least(d->least_s / most(energy_ect, ROUNDING), MOST_SLOWNESS);
    double quickest = bl_charge(d->task, d->arrive_ect, d->leave_ect, 0, d->start_c).slowness;
    if (evenly > slowness) slowness = bl_crossing(stop_too_short, d, slowness, evenly);
    slowness = bl_crossing(stop_too_hot, d, slowness, MOST_SLOWNESS);
    stop->charge_s = most(d->charged.charge_s, d->least_s);
    stop->slowness = stop->charge_s > NEAR && slowness > (1 + NEAR) * quickest ? slowness : 0;
    stop->peak_c = d->charged.peak_c;
}

/* The battery charges only once the charger works, and no further than the terms allow. */
static void charge_in_the_car(stop_drive *d, const bl_stop_terms *terms, bl_stop wanted, bl_stop *stop) {
    const bl_task *task = d->task;
    double most_ect = bl_most_leave_ect(terms), least_s = most(most(terms->least_s, terms->rest_s), wanted.charge_s);
    d->leave_ect = most(least(most(wanted.leave_ect, terms->leave_ect.low), most_ect), d->arrive_ect);
    double idle_s = d->leave_ect > d->arrive_ect + NEAR ? terms->idle_s : least(terms->idle_s, least_s);
    d->least_s = most(least_s - idle_s, 0);
    d->start_c = bl_after_c(&task->parts[BL_BATTERY], d->start_c, 0, idle_s);
    double gently_ect = d->arrive_ect + d->least_s / (MOST_SLOWNESS * task->request->corrections.energy);
    gently_ect = least(least(gently_ect, most_ect), bl_charged_ect(task, d->arrive_ect, d->least_s));
    stop->leave_ect = d->leave_ect = most(d->leave_ect, gently_ect);
    charge_battery(d, wanted.slowness, stop);
    stop->charge_s += idle_s;
}

bl_stop bl_make_stop(const bl_task *task, const bl_draft_stint *last, const bl_stop_terms *terms, bl_stop wanted,
                     const bl_phase *next, double leave_c[BL_PARTS]) {
    bl_stop stop = bl_stop_within(task, terms, wanted.leave_ect, wanted.charge_s);
    const bl_task_part *battery = &task->parts[BL_BATTERY], *motor = &task->parts[BL_MOTOR];
    if (battery->map && terms->swaps) {
        leave_c[BL_BATTERY] = stop.peak_c = terms->spare_c;
    } else if (battery->map) {
        double start_c = bl_after_c(battery, last->end_c[BL_BATTERY], 0, stop.connect_s);
        stop_drive d = {task, last->end_ect, .start_c = start_c, .arrive_s = last->ends_s + stop.connect_s,
                        .rise_k = rise_k(task, next)};
        charge_in_the_car(&d, terms, wanted, &stop);
        leave_c[BL_BATTERY] = d.charged.end_c;
    }
    if (motor->map) leave_c[BL_MOTOR] = bl_after_c(motor, last->end_c[BL_MOTOR], 0, stop.connect_s + stop.charge_s);
    return stop;
}
