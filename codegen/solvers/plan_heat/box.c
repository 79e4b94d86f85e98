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

bl_stop bl_make_stop(const bl_task *task, const bl_draft_stint *last, bl_stop wanted, const bl_phase *next,
                     double leave_c[BL_PARTS]) {
    int under_way = last->laps == 0;
    double leave_ect = task->request->rules.charging == BL_CHARGE_FULL ? task->full_ect : wanted.leave_ect;
    leave_ect = most(least(leave_ect, task->full_ect), last->end_ect);
    double least_s = most(wanted.charge_s, bl_least_charge_s(task, under_way));
    bl_stop stop = bl_shortest_stop(task, last->end_ect, leave_ect, under_way);
    const bl_task_part *battery = &task->parts[BL_BATTERY], *motor = &task->parts[BL_MOTOR];
    if (battery->map) {
        double gently_ect = last->end_ect + least_s / (MOST_SLOWNESS * task->request->corrections.energy);
        leave_ect = most(leave_ect, least(gently_ect, bl_charged_ect(task, last->end_ect, least_s)));
        double start_c = bl_after_c(battery, last->end_c[BL_BATTERY], 0, stop.connect_s);
        stop_drive d = {task, last->end_ect, leave_ect, start_c, last->ends_s + stop.connect_s, least_s,
                        .rise_k = rise_k(task, next)};
        stop.leave_ect = leave_ect;
        charge_battery(&d, wanted.slowness, &stop);
        leave_c[BL_BATTERY] = d.charged.end_c;
    } else if (least_s > stop.charge_s) {
        stop.charge_s = least_s;
        stop.leave_ect = bl_charged_ect(task, last->end_ect, least_s);
    }
    if (motor->map) leave_c[BL_MOTOR] = bl_after_c(motor, last->end_c[BL_MOTOR], 0, stop.connect_s + stop.charge_s);
    return stop;
}
