/* A request in the terms that the search works in. Times count from now.
 *
 * A name that ends in `_ect` is an energy as equivalent charge time: joules over the charger's peak power. It is
 * the model's energy, before any correction, and a level counts from the planner's floor. */
#ifndef PLAN_TASK_H
#define PLAN_TASK_H

#include "boxlap.h"

/* The rules that may have to give way. */
typedef struct {
    int stops;                      /* still to make */
    int earliest_stop, latest_stop; /* the laps of the current stint, if it ends in a stop */
    double current_s, stint_s;      /* the longest that the current stint, and a later one, may drive */
    int first_closure;              /* those before it are waived */
    double margin_s;
    int most_stops;                         /* still to make, with one that the car stands in */
    double more_driving_s, less_driving_s;  /* than each driver's limits allow */
    double more_ect;                        /* than the limits on energy allow */
    int must_change;
} bl_limits;

typedef struct {
    double used_ect[BL_LAP_PIECES], time_s[BL_LAP_PIECES]; /* from the most sparing pace to flat out */
} bl_paces;

typedef struct {
    const bl_part *map; /* null if the part sets no limit */
    double rate_1ps;    /* its cooling over its heat capacity */
    double start_c, limit_c;
} bl_task_part;

typedef struct {
    const bl_request *request;
    bl_paces base, in;         /* the in-lap without plugging in, and from the car's speed at the line */
    bl_paces to_box, from_box; /* what the pit lane adds to a base lap */
    /* The charge curve. Its clock is the time on the charger, from any fixed level. */
    double level_ect[BL_CURVE_KNOTS], clock_s[BL_CURVE_KNOTS];
    double available_ect, empty_ect, full_ect; /* `empty_ect` is the least to reach the box with */
    double connect_s;
    double flag_s; /* the latest start of the last lap, or the time limit */
    int laps_left; /* in a race by laps; otherwise more than there is time for */
    int most_laps; /* that there is time for */
    int longest_stint; /* in laps, that the dynamic programme may propose */
    int coarse;        /* it takes a grid with half the levels */
    int closures;
    double closed_from_s[BL_CLOSURES + 1], closed_until_s[BL_CLOSURES + 1]; /* as times of reaching the box */
    bl_limits limits;
    int series;    /* a stint depends on more than the time and the battery: see ../plan_series */
    double lane_s; /* from the pit entry to the box */

    int heats; /* a part has a limit */
    int hot;   /* and heat holds the car back, so drafts are driven in phases */
    bl_task_part parts[BL_PARTS];
    double charging_heat_w;
    bl_paces to_box_now; /* what the in-lap's own map adds to a base lap */
} bl_task;

#define FLAT_OUT (BL_LAP_PIECES - 1)

/* From the real energy above the floor. */
static inline double bl_level_ect(const bl_task *task, double level_s) {
    return (level_s - task->request->corrections.reserve_s) / task->request->corrections.energy;
}

/* The arguments must be valid. */
void bl_task_prepare(bl_task *task, const bl_maps *maps, const bl_request *request);

#endif
