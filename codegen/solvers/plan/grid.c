#include "grid.h"

#include "stop.h"

/* Up to so many pairs of a state and a length of stint, every knot of the charge curve is a level. A larger race gets
 * fewer, which keeps a day's plan to a few milliseconds. It loses little, since most stints are the usual one. */
#define FINE_UP_TO 500
#define STEP_UP 1.1 /* a rise in the charger's power from one knot to the next that the grid must not pass over */

int bl_longest_stint(const bl_task *task, double energy_ect) {
    double laps = energy_ect / task->base.used_ect[0] + 2; /* the pit lane may save a little */
    return (int)most(least(least(laps, task->longest_stint), least(task->most_laps, MOST_STINT_LAPS)), 0);
}

/* The time for each lap, in a string of like stints that all end at one level. */
static double steady_lap_s(const bl_task *task, const bl_grid *grid, int laps, double end_ect) {
    bl_stop stop = bl_shortest_stop(task, end_ect, end_ect, 0);
    bl_ready ready = {stop.connect_s + stop.charge_s, stop.leave_ect, bl_clock_s(task, stop.leave_ect)};
    bl_leg leg = bl_leg_to(task, MIDDLE, &grid->curves[laps], end_ect);
    return bl_drive_leg(&leg, &grid->curves[laps], &ready).time_s / laps;
}

/* Finds the usual stint's laps and the level that it ends at, each in turn. Returns the level. */
static double find_usual_stint(const bl_task *task, bl_grid *grid) {
    int longest = clamp(task->most_laps / (task->limits.stops + 1), 1, grid->longest);
    double usual_ect = task->empty_ect, best_s = INFINITY;
    grid->usual = 1;
    for (int improved = grid->longest > 0; improved;) {
        improved = 0;
        for (int laps = 1; laps <= longest; laps++) {
            double lap_s = steady_lap_s(task, grid, laps, usual_ect);
            if (lap_s < best_s - ROUNDING) best_s = lap_s, grid->usual = laps;
        }
        /* A higher level may pay only with a lap less, so that is tried with it. */
        for (int laps = grid->usual, fewest = clamp(laps - 1, 1, laps); laps >= fewest; laps--)
            for (int knot = 0; knot < BL_CURVE_KNOTS; knot++) {
                double end_ect = most(task->level_ect[knot], task->empty_ect);
                double lap_s = steady_lap_s(task, grid, laps, end_ect);
                if (lap_s < best_s - ROUNDING) best_s = lap_s, grid->usual = laps, usual_ect = end_ect, improved = 1;
            }
    }
    return usual_ect;
}

void bl_grid_prepare(const bl_task *task, bl_grid *grid) {
    grid->longest = 0;
    for (int laps = 1; laps <= bl_longest_stint(task, task->full_ect); laps++) {
        bl_stint_curve(task, MIDDLE, laps, &grid->curves[laps]);
        if (bl_leg_to(task, MIDDLE, &grid->curves[laps], task->empty_ect).best.time_s < INFINITY) grid->longest = laps;
    }
    double states = task->most_laps * (1 + task->limits.stops / 2.0);
    grid->stride = (1 + task->coarse) * (int)ceil(cbrt(states * (grid->longest + 1) / FINE_UP_TO));

    int usual_knot = knot_below(task->level_ect, BL_CURVE_KNOTS, find_usual_stint(task, grid));
    grid->level_ect[0] = task->empty_ect;
    grid->levels = 1;
    for (int knot = 1; knot < BL_CURVE_KNOTS - 1; knot++) {
        int steps_up = bl_taper(task, knot - 1) > STEP_UP * bl_taper(task, knot);
        if (task->level_ect[knot] > task->empty_ect && (steps_up || (knot - usual_knot) % grid->stride == 0))
            grid->level_ect[grid->levels++] = task->level_ect[knot];
    }
}
