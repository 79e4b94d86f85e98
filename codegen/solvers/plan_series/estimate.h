/* What the rest of a race will take, with its stints taken as alike and its laps as divisible. It ranks the ways
 * that the search finds to a stop, and is never part of a plan. */
#ifndef PLAN_SERIES_ESTIMATE_H
#define PLAN_SERIES_ESTIMATE_H

#include "../plan/grid.h"
#include "ledger.h"

#define LONG_RACE 4 /* stints */

#define REMEMBERED 64

typedef struct {
    double time_s, lap_ect;
    double stop_s; /* on the charger, in each stop */
    int stints;
} bl_rest;

/* Each choice of driver and tyres asks for the same estimates. */
typedef struct {
    double laps, level_ect, room_ect;
    bl_rest rest;
} bl_known_rest;

typedef struct {
    const bl_task *task;
    double laps;                             /* of the whole plan, as expected */
    double lap_s;                            /* that one more would add */
    double lap_ect;                          /* of the usual pace */
    bl_cost pit_lane;                        /* of one stop, at the usual pace */
    double longest_s;                        /* of any stint */
    double thrifty_ect[MOST_STINT_LAPS + 1]; /* by a stint's laps: what it pays to buy for it; zero until asked */
    bl_known_rest known[REMEMBERED];
} bl_outlook;

/* The car: at its box before the stop, or else at the line. */
typedef struct {
    const bl_tally *tally;
    double time_s, level_ect;
    int at_the_box;
} bl_place;

/* For so many laps, or with zero for those that it expects. Returns the estimate from the line. */
bl_rest bl_prepare_outlook(const bl_task *task, bl_outlook *outlook, double laps);

/* Corrects the laps that are expected, from when they seem to end. Returns the change. */
double bl_expect_laps(bl_outlook *outlook, double finish_s);

/* For the nominal driver on new tyres, with the best number of stints near a guess. */
bl_rest bl_rest_of(bl_outlook *outlook, const bl_place *place, int stints);

/* What the drivers and the tyres add to that, with a price on any limit that it would break. */
double bl_crew_cost_s(const bl_outlook *outlook, const bl_place *place, const bl_rest *rest);

/* The energy of a stint at which a unit more wins no more time than it takes to charge. */
double bl_thrifty_ect(bl_outlook *outlook, int laps);

#endif
