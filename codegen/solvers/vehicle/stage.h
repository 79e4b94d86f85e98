/* The generated vehicle model, one stage at a time. Kinetic energy is in kJ/kg and forces are in g. */
#ifndef BL_STAGE_H
#define BL_STAGE_H

#include <math.h>
#include <stddef.h>

#include "boxlap.h"
#include "vehicle.h"

#define BL_CRAWL_MPS 2.0 /* matches CRAWL_MPS */

/* The vehicle model's `Setting`, but for the car. */
typedef struct {
    double step_m, curvature_1pm, gap_s, gradient, banking_rad, power_share;
} bl_setting;

typedef struct {
    double start, end, regen;
    bl_setting setting;
} bl_stage;

/* Each is positive where the car cannot do it. */
typedef struct {
    double cornering_g, braking_g, driving_g;
} bl_excess;

typedef struct {
    double time_s, battery_j, road_j, brake_j, powertrain_j, aux_j, battery_heat_j, motor_heat_j, forces_g[3];
} bl_flows;

static inline double bl_kinetic(double speed_mps) { return speed_mps * speed_mps / 2000; }

static inline double bl_speed(double kinetic) { return sqrt(2000 * kinetic); }

static inline bl_setting bl_setting_of(const bl_conditions *on, int k) {
    return (bl_setting){.step_m = on->road.step_m[k],
                        .curvature_1pm = on->road.curvature_1pm[k],
                        .gap_s = on->road.gap_s,
                        .gradient = on->gradient ? on->gradient[k] : 0,
                        .banking_rad = on->banking_rad ? on->banking_rad[k] : 0,
                        .power_share = fmax(on->power_share, BL_LIMP_SHARE)};
}

static inline bl_stage bl_stage_of(const bl_conditions *on, int k, double start, double end) {
    return (bl_stage){start, end, 1, bl_setting_of(on, k)};
}

static inline bl_excess bl_stage_excess(const bl_car *car, bl_stage stage) {
    bl_excess excess;
    const double *inputs[vehicle_excess_SZ_ARG] = {(const double *)car, (const double *)&stage};
    double *outputs[vehicle_excess_SZ_RES] = {(double *)&excess};
    double work[vehicle_excess_SZ_W + 1];
    vehicle_excess(inputs, outputs, NULL, work, 0);
    return excess;
}

static inline bl_flows bl_stage_flows(const bl_car *car, bl_stage stage) {
    bl_flows flows;
    const double *inputs[vehicle_flows_SZ_ARG] = {(const double *)car, (const double *)&stage};
    double *outputs[vehicle_flows_SZ_RES] = {(double *)&flows};
    double work[vehicle_flows_SZ_W + 1];
    vehicle_flows(inputs, outputs, NULL, work, 0);
    return flows;
}

static inline int bl_all_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

#endif
