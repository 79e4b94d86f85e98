/* Boxlap's solvers. Units are SI. Nothing here keeps a pointer to its arguments. */
#ifndef BOXLAP_H
#define BOXLAP_H

#define BL_API __attribute__((visibility("default")))

#define BL_STAGES 50      /* in a mini-sector */
#define BL_LAP_PIECES 50  /* in a lap map */
#define BL_CURVE_KNOTS 64 /* in a charge curve */
#define BL_MAX_NODES 2000 /* the largest node limit of a plan */
#define BL_CLOSURES 32    /* of the pit lane, in the rules */
#define BL_DERATES 16     /* points of a derate curve */
#define BL_PHASES 5       /* paces within a stint, where heat makes them differ */
#define BL_DRIVERS 8
#define BL_PACKS 8        /* with the one in the car */
#define BL_MAX_LAPS 16384 /* that the rest of a race may have room for */

typedef enum {
    BL_OK = 0,
    BL_LIMIT,        /* the search met a limit; the plan is sound, and within its gap of the best */
    BL_GET_HOME,     /* no plan fits the energy; this one reaches the pits on the least */
    BL_FAILED,       /* no convergence, or a result that breaks a limit; do not use the outputs */
    BL_BAD_INPUT,    /* a value is out of range or not finite; do not use the outputs */
    BL_BREAKS_RULES, /* no plan keeps every rule; this one finishes, and `broken` says how */
    BL_NO_PLAN       /* none has its next stop where it was asked for; do not use the outputs */
} bl_status;

/* ---- Driving ---- */

/* The parameters of the vehicle model. controller/model/vehicle/parameters.py describes them. */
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

/* ---- Driving with the whole model. The calls above are these for a plain car on a level road. ---- */

#define BL_LIMP_SHARE 0.02 /* of full power; no derating leaves less, since the model cannot stand still */

/* controller/model/vehicle/parameters.py describes these too. Start from bl_car_of. */
typedef struct {
    bl_vehicle vehicle;
    double inverter_efficiency, max_battery_w, driven_share, load_transfer, cornering_loss, driver_energy_factor;
} bl_car;

/* All wheels driven, no limit at the battery, no cornering loss, and a driver who wastes nothing. */
BL_API bl_car bl_car_of(const bl_vehicle *vehicle);

typedef struct {
    bl_road road;
    const double *gradient;    /* [stages], rise over step_m; NULL for none */
    const double *banking_rad; /* [stages], positive where the road leans to the left; NULL for none */
    double power_share;        /* of full power, driving and regenerating: 1 unless the car is derated */
} bl_conditions;

/* The heat that has gone into each part so far. The caller provides the arrays, each of stages + 1 entries. */
typedef struct {
    double *battery_j, *motor_j;
} bl_heat;

typedef struct {
    double energy_s_per_j;                           /* positive */
    double battery_heat_s_per_j, motor_heat_s_per_j; /* not negative */
} bl_prices;

/* As bl_follow. `heat` may be NULL. What the run's totals leave over went into speed and height. */
BL_API bl_status bl_car_follow(const bl_car *car, const bl_conditions *conditions, const double *target_mps,
                               double entry_mps, double margin_g, double room_j, bl_run *run, const bl_heat *heat);

/* As bl_sector_solve, with the priced heat in the cost. `heat` may be NULL. */
BL_API bl_status bl_car_solve(bl_sector *solver, const bl_car *car, const bl_conditions *conditions,
                              const double *guess_mps, const bl_prices *prices, double not_before_s, bl_run *run,
                              const bl_heat *heat, int *iterations);

/* ---- Planning. Energy is given as equivalent charge time: energy over the charger's peak power. ---- */

/* Convex lap time against budget, straight between the knots and level after the last. */
typedef struct {
    double charge_s[BL_LAP_PIECES]; /* rising */
    double time_s[BL_LAP_PIECES];   /* falling */
} bl_lap_map;

/* What the pit lane adds to a base lap, at each knot of the base lap's map. */
typedef struct {
    double charge_s[BL_LAP_PIECES], time_s[BL_LAP_PIECES];
} bl_lap_extra;

/* The paper's fits of whole stints. */
typedef struct {
    /* A stint between two stops, plugging in included, takes |root (1, charge, laps)|^2 / charge. */
    double stint_root[3][3], full_charge_s;
    int stint_least_laps, stint_most_laps;
    /* The final stint drives for start + lap * laps + saving * max(laps - knee, 0)^2. */
    double final_start_s, final_lap_s, final_knee_laps, final_saving_s, final_charge_s;
    int final_most_laps;
} bl_fits;

enum { BL_BATTERY, BL_MOTOR, BL_PARTS };

/* A part that heats up: capacity dT/dt = loss - cooling (T - coolant). With no capacity it sets no limit. */
typedef struct {
    double capacity_j_k, cooling_w_k, coolant_c, start_c, max_c;
    int derates;
    double derate_c[BL_DERATES], derate_share[BL_DERATES];
    /* At each knot of the base lap's map: a lap's heat, and what the pit lane adds to it. */
    double lap_j[BL_LAP_PIECES], to_box_j[BL_LAP_PIECES], from_box_j[BL_LAP_PIECES];
    /* Above the mean temperature of like laps: at the line, at its highest, and that if the next is an in-lap. */
    double line_k[BL_LAP_PIECES], peak_k[BL_LAP_PIECES], in_peak_k[BL_LAP_PIECES];
    double derated_c[BL_LAP_PIECES]; /* above this, derating leaves too little power for the pace */
} bl_part;

typedef struct {
    /* The in-lap's time includes `connect_s`. Its budget includes `arrival_s` and the kinetic energy at the line. */
    bl_lap_map base, in;
    bl_lap_extra to_box, from_box;
    /* The true time to a full battery, against the energy above the planner's floor. */
    double curve_level_s[BL_CURVE_KNOTS], curve_to_full_s[BL_CURVE_KNOTS];
    double arrival_s; /* the least energy above the floor at the end of an in-lap */
    double connect_s; /* standing in the box without charging */
    double lane_s;    /* from the pit entry to the box */
    bl_fits fits;
    bl_part parts[BL_PARTS];
    double charging_heat_w; /* in the battery at the charger's peak power; it grows with the square of the power */
} bl_maps;

typedef enum {
    BL_CHARGE_NEEDED,
    BL_CHARGE_FULL,
    BL_CHARGE_FITTED, /* full, with later stints from `fits`: Problem 1. It takes no correction and no time rule. */
    BL_CHARGE_NONE,
    BL_CHARGE_SWAP /* the charge curve is the garage's */
} bl_charging;

/* Time at the wheel leaves out standing in the box. Zero stands for no limit. */
typedef struct {
    double pace; /* on the lap time */
    double min_s, max_s, max_spell_s, min_rest_s;
} bl_driver;

/* Work in the box. A change of driver and one of tyres go on at the same time. */
typedef struct {
    double time_s;
    int apart; /* it may not overlap charging or a swap */
} bl_job;

/* The rules on energy, crew and tyres. Zero stands for no rule. */
typedef struct {
    int limits_stops, max_stops;
    double max_charge_s, max_stint_charge_s, max_race_charge_s; /* energies */
    double max_charging_time_s;
    double swap_s;
    int packs; /* zero for always a full one */
    int drivers;
    bl_driver driver[BL_DRIVERS];
    bl_job driver_change, tyre_change;
    /* A compulsory change of driver: in a stop after one of these laps, or in one that enters between these times. */
    int change_first_lap, change_last_lap;
    double change_from_s, change_until_s;
    double wear_s, cold_s; /* that a lap loses for each lap of its tyres' age, and after a change */
    int tyre_sets;
} bl_series;

/* Zero stands for no rule. */
typedef struct {
    /* If set: the most whole laps, then the earliest finish; the last lap starts before the flag.
     * If not: the most distance at the time limit. */
    int take_flag;
    int laps; /* of the whole race; needs `take_flag` */
    bl_charging charging;
    int min_stops;
    double min_stop_s;  /* standing in the box */
    double max_stint_s; /* from the start or the box, to the box or the finish */
    double margin_s;    /* kept from the stint limit and the closures, if it can be */
    /* The race times between which no car may enter the pit lane, in order. A pit window makes two. */
    int closures;
    double closed_from_s[BL_CLOSURES], closed_until_s[BL_CLOSURES];
    bl_series series;
} bl_rules;

enum {
    BL_MAX_STINT_TIME = 1,
    BL_MIN_STOPS = 2,
    BL_PIT_LANE = 4,
    BL_MAX_STOPS = 8,
    BL_DRIVER_TIME = 16,
    BL_DRIVER_MIN_TIME = 32,
    BL_DRIVER_CHANGE = 64,
    BL_ENERGY_LIMIT = 128
};

/* A pack in the garage, as it was when it came out of the car. */
typedef struct {
    double level_s, since_s, temperature_c;
} bl_spare;

/* What the series' rules have counted until now, before the work of a stop that the car stands in.
 * Its times of day count from now. */
typedef struct {
    int driver;
    double driven_s[BL_DRIVERS], rested_s[BL_DRIVERS]; /* when each may drive again */
    double spell_s;
    int changed; /* the compulsory change has been made */
    int tyre_laps, tyre_changes;
    double stint_used_s, race_used_s; /* energies */
    bl_spare spares[BL_PACKS - 1];
    double penalty_s; /* to serve */
} bl_ledger;

typedef struct {
    int changes_driver, driver; /* who takes over */
    int tyres, swap;
} bl_work;

/* What is settled about the next stop, or about the one that the car stands in. Zero leaves it to the plan. */
typedef struct {
    int sets_work, sets_driver; /* all of `work`, or only who drives */
    bl_work work;
    int sets_level;
    double leave_s;       /* the energy above the floor */
    double charger_out_s; /* no stop can charge until then */
    double charged_s;     /* the energy that the stop under way has added */
} bl_settled;

/* The real car over its model. */
typedef struct {
    double energy, lap_time, charging; /* 1 as modelled */
    double reserve_s;                     /* raises the floor */
} bl_corrections;

/* The whole numbers that sum up a plan with at least one stop. */
typedef struct {
    int current_laps; /* in-lap included */
    int middle_stints, middle_laps;
} bl_counts;

typedef struct {
    int known; /* if not, the plan takes no account of heat */
    double now_c[BL_PARTS];
    double cooling[BL_PARTS];  /* the real car's over its model's */
    double margin_k[BL_PARTS]; /* kept below `max_c` */
} bl_temperatures;

/* The car is at the finish line: passing it, or standing in its box there. */
typedef struct {
    bl_rules rules;
    bl_corrections corrections;
    double time_left_s;
    double available_s;  /* energy above the floor */
    double kinetic_s;    /* energy in the car's speed: an in-lap spends it, and its budget includes it */
    double flag_delay_s; /* from the time limit until the leader takes the flag */
    double elapsed_s, stint_s;
    double closed_for_s;       /* race control keeps the pit lane closed for so long */
    int laps_done, stops_made; /* without the stop that the car stands in */
    int in_box;                /* plugged in; the current stint then has no laps */
    double stood_s;            /* in the box so far */
    /* If not zero, the next stop comes after at least, and at most, so many laps. Not from the box. */
    int earliest_stop, latest_stop;
    bl_counts previous; /* a plan for BL_CHARGE_FITTED to start from; all zero for none */
    int node_limit;
    double time_limit_s;
    int without_cones; /* if set, the dynamic programme plans alone, with no generated solver */
    bl_temperatures temperatures;
    bl_ledger ledger;
    bl_settled settled;
} bl_request;

typedef struct {
    double laps;
    double charge_s;       /* plugged in after the stint, any wait included */
    double end_s, leave_s; /* the energy above the floor before and after that */
    double lap_charge_s, lap_time_s; /* the real car's energy and time on each base lap of the stint */
    double peak_c[BL_PARTS];         /* in the stint and the stop after it */
    double power_share;              /* of its peak, the most to ask of the charger in that stop; zero for no cap */
    /* If heat holds the car back, the stint has phases, each of laps at one pace. The lap above is their mean. */
    int phases;
    double phase_laps[BL_PHASES], phase_charge_s[BL_PHASES];
    int driver;
    bl_work work;              /* in the stop after it */
    double standing_s, lost_s; /* in that stop: `charge_s` and all else; and that with the pit lane's loss */
} bl_stint;

/* The last step of the search that changed the plan. */
typedef enum {
    BL_BRANCH_AND_BOUND,
    BL_DYNAMIC_PROGRAMME,
    BL_ONE_PACE, /* a plan without a stop */
    BL_CONE_PROGRAM,
    BL_SWEEP = BL_DYNAMIC_PROGRAMME
} bl_method;

typedef struct {
    double laps;     /* distance at the time limit */
    double gap_laps; /* no plan goes further than laps + gap_laps; with a series' rules, an estimate */
    double finish_s; /* when the last lap ends */
    int stops;
    bl_counts counts;  /* all zero without a stop */
    double final_laps; /* after the last stop; all laps without a stop */
    double base_charge_s, in_charge_s; /* the budgets of the next base lap and in-lap, before any correction */
    double price;                      /* seconds of race time for each second of energy in the battery */
    int broken;                        /* BL_MAX_STINT_TIME and the others, as bits */
    int nodes, unconverged_nodes;      /* of the branch and bound; cone solves that were not used */
    bl_method method;
    int cone_solves;
    double heat_s_per_j[BL_PARTS]; /* the race time that one more joule of heat now would cost */
} bl_plan;

/* A plan has stops + 1 stints, and the first `room` of them go to `stints`.
 * Allocates nothing, and does not depend on earlier solves.
 * Its workspace is global: one solve at a time in a process. */
BL_API bl_status bl_plan_solve(const bl_maps *maps, const bl_request *request, bl_plan *plan, bl_stint *stints,
                               int room);

#endif
