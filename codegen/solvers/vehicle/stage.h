/* The generated vehicle model, one stage at a time. Kinetic energy is in kJ/kg and forces are in g. */
#ifndef BL_STAGE_H
#define BL_STAGE_H

#include <math.h>
#include <stddef.h>

#include "boxlap.h"
#include "vehicle.h"

#define BL_CRAWL_MPS 2.0 /* matches CRAWL_MPS */

typedef struct {
    double start, end, step_m, curvature_1pm, gap_s, regen;
} bl_stage;

/* Each is positive where the car cannot do it. */
typedef struct {
    double cornering_g, braking_g, driving_g;
} bl_excess;

typedef struct {
    double time_s, battery_j, road_j, brake_j, powertrain_j, aux_j, forces_g[3];
} bl_flows;

static inline double bl_kinetic(double speed_mps) { return speed_mps * speed_mps / 2000; }

static inline double bl_speed(double kinetic) { return sqrt(2000 * kinetic); }

static inline bl_stage bl_stage_of(const bl_road *road, int k, double start, double end) {
    return (bl_stage){start, end, road->step_m[k], road->curvature_1pm[k], road->gap_s, 1};
}

static inline bl_excess bl_stage_excess(const bl_vehicle *car, bl_stage stage) {
    bl_excess excess;
    const double *inputs[vehicle_excess_SZ_ARG] = {(const double *)car, (const double *)&stage};
    double *outputs[vehicle_excess_SZ_RES] = {(double *)&excess};
    double work[vehicle_excess_SZ_W + 1];
    vehicle_excess(inputs, outputs, NULL, work, 0);
    return excess;
}

static inline bl_flows bl_stage_flows(const bl_vehicle *car, bl_stage stage) {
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
