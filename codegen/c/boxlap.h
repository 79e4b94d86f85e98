/* Boxlap's solvers. Units are SI. Nothing here keeps a pointer to its arguments. */
#ifndef BOXLAP_H
#define BOXLAP_H

#define BL_API __attribute__((visibility("default")))

#define BL_STAGES 50      /* in a mini-sector */
#define BL_LAP_PIECES 50  /* in a lap map */
#define BL_CURVE_KNOTS 64 /* in a charge curve */
#define BL_MAX_NODES 2000 /* the largest node limit of a plan */

typedef enum {
    BL_OK = 0,
    BL_LIMIT,    /* the search met a limit; the plan is sound, and within its gap of the best */
    BL_GET_HOME, /* no plan fits; the result is the one that reaches the pits on the least energy */
    BL_FAILED,   /* no convergence, or a result that breaks a limit; do not use the outputs */
    BL_BAD_INPUT /* a value is out of range or not finite; do not use the outputs */
} bl_status;

/* ---- Driving ---- */

/* The parameters of the vehicle model. controller/vehicle/parameters.py describes them. */
typedef struct {
    double mass_kg, max_power_w, max_regen_w, max_force_n, efficiency, motor_loss_w, battery_loss_w;
    double aux_power_w, drag_kg_m, downforce_kg_m, rolling_resistance, lateral_grip, longitudinal_grip;
    double wake_drag_cut, wake_downforce_cut, wake_fade_s, top_speed_mps;
} bl_vehicle;

/* A run of stages, and the air on it. */
typedef struct {
    int stages;
    const double *step_m;        /* [stages] */
    const double *curvature_1pm; /* [stages], in the middle of each */
    double gap_s;                /* to the car ahead; 1000 in clean air */
} bl_road;

/* A run as driven. The caller provides the arrays, each of stages + 1 entries. */
typedef struct {
    double *speed_mps;
    double *elapsed_s;
    double *used_j; /* taken from the battery so far */
    double road_j, brake_j, powertrain_j, aux_j; /* where that energy went, if not into speed */
} bl_run;

/* Drives as near to `target_mps` [stages + 1] as grip, power and torque allow, with `margin_g` of each
 * in hand. An entry too fast for the road is cut at once and booked to the brakes. Regeneration stops
 * where it would put more than `room_j` into the battery. */
BL_API bl_status bl_follow(const bl_vehicle *car, const bl_road *road, const double *target_mps,
                           double entry_mps, double margin_g, double room_j, bl_run *run);

/* The memory of the mini-sector solver. One solve at a time for each. NULL if it cannot be made. */
typedef struct bl_sector bl_sector;
BL_API bl_sector *bl_sector_create(void);
BL_API void bl_sector_free(bl_sector *solver);

/* Minimises max(time, not_before_s) + price * energy over a road of BL_STAGES stages.
 * `guess_mps` [BL_STAGES + 1] starts the solve and fixes the first and last speed, each lowered if the
 * car cannot keep it. The result does not depend on earlier solves. */
BL_API bl_status bl_sector_solve(bl_sector *solver, const bl_vehicle *car, const bl_road *road,
                                 const double *guess_mps, double price_s_per_j, double not_before_s,
                                 bl_run *run, int *iterations);

/* ---- Planning. Energy is given as equivalent charge time: energy over the charger's peak power. ---- */

/* Convex lap time against budget, straight between the knots and level after the last. */
typedef struct {
    double charge_s[BL_LAP_PIECES]; /* rising */
    double time_s[BL_LAP_PIECES];   /* falling */
} bl_lap_map;

typedef struct {
    bl_lap_map base, in;
    /* The true time to a full battery, against the energy above the planner's floor. */
    double curve_level_s[BL_CURVE_KNOTS], curve_to_full_s[BL_CURVE_KNOTS];
    /* A stint between two stops drives for |root (1, charge, laps)|^2 / charge. */
    double stint_root[3][3], full_charge_s;
    int stint_least_laps, stint_most_laps;
    /* The final stint drives for start + lap * laps + saving * max(laps - knee, 0)^2. */
    double final_start_s, final_lap_s, final_knee_laps, final_saving_s, final_charge_s;
    int final_most_laps;
} bl_maps;

/* The whole numbers that define a plan with at least one stop. */
typedef struct {
    int current_laps; /* in-lap included */
    int middle_stints, middle_laps;
} bl_counts;

/* The car is at the finish line. */
typedef struct {
    double time_left_s;
    double available_s;  /* energy above the floor */
    double kinetic_s;    /* energy in the car's speed: an in-lap spends it, and its budget includes it */
    double flag_delay_s; /* from the time limit until the leader takes the flag */
    /* If set: the most whole laps, then the earliest finish; the last lap starts before the flag.
     * If not: the most distance at the time limit. */
    int take_flag;
    int force_stop;     /* at the end of this lap */
    bl_counts previous; /* a plan to start from; all zero for none */
    int node_limit;
    double time_limit_s;
} bl_request;

/* Middle stints differ by at most one lap: middle_laps % middle_stints of them are the longer ones. */
typedef struct {
    double laps;     /* distance at the time limit */
    double gap_laps; /* no plan goes further than laps + gap_laps */
    double finish_s; /* when the last lap ends */
    int stops;
    bl_counts counts;  /* all zero without a stop */
    double final_laps; /* after the last stop; all laps without a stop */
    double base_charge_s, in_charge_s; /* the budget of each lap in the current stint */
    double stop_s;                     /* on the charger after the current stint */
    double price;                      /* seconds of race time for each second of budget */
    int nodes, unconverged_nodes;
} bl_plan;

/* Allocates nothing. Its workspace is global: one solve at a time in a process. */
BL_API bl_status bl_plan_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan);

#endif
