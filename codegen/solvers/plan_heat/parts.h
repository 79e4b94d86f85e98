/* What laps and stops do to the temperatures. Each part follows C dT/dt = loss - cooling (T - coolant). */
#ifndef PLAN_HEAT_PARTS_H
#define PLAN_HEAT_PARTS_H

#include "../plan/stop.h"

#define EACH_PART(task, part)                     \
    for (int part = 0; part < BL_PARTS; part++) \
        if ((task)->parts[part].map)
#define MOST_SLOWNESS 20.0 /* no stop asks for less than a twentieth of the charger's peak power */

/* Laps in a row at one pace. */
typedef struct {
    double laps, lap_ect;
    double start_s, start_c[BL_PARTS];
    int from_box;
    const bl_paces *to_box; /* what its in-lap adds, if it has one */
    double next_ect;        /* the pace that follows without a stop, if any: its first peak may be the higher */
    double lost_share, tyres_s; /* of each lap, by the driver and the tyres */
} bl_phase;

/* An excess is in kelvin, and negative while there is room. */
typedef struct {
    double laps, used_ect, driving_s;
    double end_c[BL_PARTS], peak_c[BL_PARTS];
    double first_peak_c[BL_PARTS]; /* on its first lap */
    double over_k[BL_PARTS];       /* on its last lap: over the ceiling, or too derated for the pace */
    double derated_k[BL_PARTS];    /* on its first lap: too derated for the pace */
} bl_driven;

typedef struct {
    double charge_s, end_c, peak_c;
    double slowness;   /* the charger's peak power over the most that it gave */
    double most_share; /* of the charge curve, on average: what derating left */
} bl_charged;

void bl_set_parts(bl_task *task, const bl_maps *maps);

/* For heat that comes in evenly over the time. */
double bl_after_c(const bl_task_part *part, double start_c, double heat_j, double time_s);

/* The limit; or less, where even the slowest laps would take the part over it before the race ends. */
double bl_ceiling_c(const bl_task *task, const bl_task_part *part, double time_s);

/* It leaves out the laps after `until_s`. */
bl_driven bl_drive_phase(const bl_task *task, const bl_phase *phase, double until_s);

/* The battery on the derated charger, which gives at most its peak power over `slowness`. */
bl_charged bl_charge(const bl_task *task, double arrive_ect, double leave_ect, double slowness, double start_c);

#endif
