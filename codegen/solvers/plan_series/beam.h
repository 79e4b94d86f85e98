/* The store of the search under a series' rules. A node is one way to reach the box, as driven. An offer is a stint
 * that may become one: only the most promising are driven. */
#ifndef PLAN_SERIES_BEAM_H
#define PLAN_SERIES_BEAM_H

#include <stdint.h>

#include "estimate.h"

#define MOST_WIDTH 160
#define FINALISTS 10

typedef struct bl_node {
    const struct bl_node *parent; /* null after the current stint */
    bl_tally tally;
    bl_draft_stint stint;
    bl_rest rest;
    double cost_s;
    uint64_t turns; /* tells apart the ways in which the drivers have shared the laps */
    int jobs;       /* changes of driver and of tyres so far */
} bl_node;

/* A stop and the stint after it. */
typedef struct {
    const bl_node *from; /* null for the current stint */
    bl_work work;
    int to_the_change;
    double laps, start_ect, end_ect, lap_ect;
} bl_move;

typedef struct {
    bl_move move;
    bl_rest rest;
    double cost_s;       /* of the whole race as estimated: its time, less the worth of its laps */
    uint64_t key, turns; /* offers with the same key face the same race, so only the best is kept */
} bl_stint_offer;

typedef struct {
    const bl_node *last;
    bl_draft_stint final;
    bl_outcome outcome;
} bl_finalist;

/* The best first. Those that are late have a lap more than any that is not, and may yet be brought in time. */
typedef struct {
    int count;
    bl_finalist at[FINALISTS];
} bl_finalists;

typedef struct {
    const bl_task *task, *maps; /* stints are proposed on the second, which has no heat, and driven on the first */
    double slowness, rate_1ps;  /* with heat: see ../plan_heat/drive.h */
    bl_outlook outlook;
    int thorough; /* in a race of few laps, where each pace matters much */
    int room, offered;
    bl_stint_offer offers[2 * MOST_WIDTH]; /* the best first */
    double dropped_s;                      /* the least cost for which there was no room */
    double cheapest_s;                     /* of the offers since it was last set */
    int finalists;                         /* of each kind, that are kept */
    bl_finalists timely, late;
} bl_beam;

void bl_offer_stint(bl_beam *beam, const bl_stint_offer *offer);

/* Whether an outcome might be kept, and keeping it if so. */
int bl_may_be_finalist(const bl_beam *beam, const bl_outcome *outcome);
void bl_offer_finalist(bl_beam *beam, const bl_finalist *finalist);

/* As an offer's. */
double bl_cost_of_s(const bl_beam *beam, const bl_outcome *outcome);

/* Sets out a move as the second of two stints, ready to be driven. Returns the tally before it. */
bl_tally bl_set_out(const bl_beam *beam, const bl_move *move, bl_draft_stint pair[2]);

void bl_draft_of(const bl_finalist *finalist, bl_draft *draft);

#endif
