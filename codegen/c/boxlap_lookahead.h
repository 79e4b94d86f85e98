/* The expected cost of each way to drive the next mini-sector, if every later one is driven for the best.
 *
 * Every time is relative to our plan: a delay of zero is on schedule, and a rival at -1 passes a place one
 * second before we mean to. Every cost is in seconds of race time, with energy at the plan's price. */
#ifndef BOXLAP_LOOKAHEAD_H
#define BOXLAP_LOOKAHEAD_H

#include "boxlap.h"

#define BL_DRIVES 8   /* points on a mini-sector's time-energy front, from flat out to the most sparing */
#define BL_PLANNED 4  /* the drive that the plan asks for; no attempt is slower */
#define BL_CARS 6     /* the most rivals in one horizon */
#define BL_HORIZON 63 /* the most mini-sectors in one */

typedef enum { BL_DRIVE, BL_OVERTAKE, BL_BLOCK, BL_MOVES } bl_move;

/* A mini-sector. The first index is the air: clean, or the wake at `wake_gap_s`. */
typedef struct {
    double log_odds; /* of a pass, at a lead of zero */
    double time_s[2][BL_DRIVES], energy_s[2][BL_DRIVES];
} bl_leg;

/* Where we may be now. Bit c of `ahead` says that rival c is in front of us. */
typedef struct {
    double weight, delay_s;
    int ahead;
} bl_start;

typedef struct {
    int legs, cars, starts;
    const bl_leg *leg;     /* [legs] */
    const double *rival_s; /* [cars][legs + 1], at each mini-sector's start */
    const double *leaves;  /* [cars][legs], the odds that a car still there pits before this mini-sector */
    double wake_share[BL_CARS]; /* of each car's wake that may be counted on */
    const bl_start *start; /* [starts]; the weights add up to one */
    int blockable;         /* one bit for each rival */
    int attacked, blocked; /* the rivals of an attempt in the first mini-sector; -1 for none */
    int exhaustive_legs;   /* a horizon up to this long is searched with every action open */
    double log_odds_per_s, min_gap_s, off_line_s;
    double crawling_s;              /* a car that would cost us more than this is driven around */
    double reach_s;                 /* a car further ahead than this is no reason to push */
    double wake_gap_s, wake_fade_s; /* the wake falls by a factor e with each such gap */
    double most_wake;               /* that the two airs may be extrapolated to */
    double eased_share;             /* of the front's saving, for a driver who is held up unexpectedly */
    double step_s;                  /* of the grid of delays; twice this after three mini-sectors */
} bl_horizon;

typedef struct {
    double time_s, energy_s; /* in the first mini-sector */
    double later_s;          /* in all the others */
    double odds;             /* that the attempt works */
    double wake;             /* 0 in clean air, 1 at `wake_gap_s` */
} bl_prospect;

/* Attempts that cannot be made get an infinite time. BL_LIMIT means too many states: take a longer step.
 * The workspace is global, so a process runs one call at a time. */
BL_API bl_status bl_look_ahead(const bl_horizon *horizon, bl_prospect prospects[BL_MOVES][BL_DRIVES]);

#endif
