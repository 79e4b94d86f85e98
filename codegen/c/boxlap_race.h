/* One car on one circuit, as data for the solvers in boxlap.h. Units are SI. Nothing here allocates. */
#ifndef BOXLAP_RACE_H
#define BOXLAP_RACE_H

#ifdef __cplusplus
extern "C" {
#endif

#include "boxlap.h"

#define BL_CLEAN_AIR_S 1000.0 /* a gap to the car ahead at which no slipstream is left */

typedef enum { BL_BASE_LAP, BL_IN_LAP, BL_OUT_LAP, BL_LAP_KINDS } bl_lap_kind;

typedef struct {
    const char *circuit; /* its name, in UTF-8 */
    double duration_s;
    bl_vehicle car;
    bl_maps maps;

    double capacity_j, full_j; /* what the battery can hold, and the most that it is charged to */
    double floor_j;            /* the least energy at the end of a base lap */
    double peak_power_w;       /* of the charger: joules for each second of equivalent charge time */

    bl_rules rules;
    int node_limit; /* as in bl_request */
    double time_limit_s;

    /* A lap has sectors * BL_STAGES stages, and one node more. Mini-sectors count from 0. */
    int sectors, pit_entry_node, pit_exit_node;
    const double *step_m, *curvature_1pm; /* [stages] */

    /* The reference laps: optimal at each of `paces` prices of energy, from flat out to the most sparing. */
    int paces;
    const double *price_s_per_j;                  /* [paces], rising */
    const double *speed_mps, *elapsed_s, *used_j; /* [BL_LAP_KINDS][paces][nodes] */

    bl_car whole_car;                     /* `car`, and the rest of its model */
    const double *gradient, *banking_rad; /* [stages] */
} bl_race;

/* Defined by race_data.c, which `boxlap bundle` writes. It is not in the library. */
extern const bl_race bl_bundled_race;

/* The request for a car that crosses the line at `speed_mps` with `energy_j` in its battery, under the race's
 * rules and limits. The car is as modelled, has done no lap and no stop, and starts its stint; there is no flag
 * delay or previous plan. Set those on the result. */
BL_API bl_request bl_race_request(const bl_race *race, double time_left_s, double energy_j, double speed_mps);

/* The road of a mini-sector, which points into `race`. BL_BAD_INPUT if there is no such mini-sector. */
BL_API bl_status bl_race_road(const bl_race *race, int sector, double gap_s, bl_road *road);

/* The same road with its gradient and banking, at full power. */
BL_API bl_status bl_race_conditions(const bl_race *race, int sector, double gap_s, bl_conditions *conditions);

/* A mini-sector of the reference lap in clean air: the guess for a solve, and the fallback if that fails.
 * A price outside the table gives the lap at its nearer end. It fills the arrays of `run`, each of
 * BL_STAGES + 1 entries, and sets the other fields to zero. */
BL_API bl_status bl_race_reference(const bl_race *race, bl_lap_kind kind, int sector, double price_s_per_j,
                                   bl_run *run);

#ifdef __cplusplus
}
#endif

#endif
