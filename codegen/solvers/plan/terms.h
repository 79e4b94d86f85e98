/* What the race so far leaves to one stint, and to the stop before it. */
#ifndef PLAN_TERMS_H
#define PLAN_TERMS_H

#include "numbers.h"

typedef struct {
    double low, high;
} bl_span;

/* Of a series' rules. The limits have their margin taken off. */
typedef struct {
    double lost_share;             /* of the lap time, by the driver */
    double worn_s, wear_s, cold_s; /* by the tyres: on the first lap, more on each later one, and once */
    bl_span driving_s, ends_s;
    double most_ect;
} bl_terms;

#define NO_TERMS ((bl_terms){.driving_s = {0, INFINITY}, .ends_s = {-INFINITY, INFINITY}, .most_ect = INFINITY})

/* A swap is a charge that starts from the level of another pack. */
typedef struct {
    double fixed_s;         /* standing, beside the time in which the battery may charge */
    double least_s, rest_s; /* of that time: for the work and the rules, and for the next driver's rest */
    double idle_s;          /* of that time, until the charger works */
    double from_ect, most_added_ect;
    bl_span leave_ect;
    int swaps, spare;
    double spare_c;
} bl_stop_terms;

static inline double bl_tyres_s(const bl_terms *terms, double laps) {
    return least(laps, 1) * terms->cold_s + laps * (terms->worn_s + terms->wear_s * most(laps - 1, 0) / 2);
}

/* For laps that would take `driving_s` with the nominal driver on new tyres. */
static inline double bl_with_crew_s(const bl_terms *terms, double driving_s, double laps) {
    return (1 + terms->lost_share) * driving_s + bl_tyres_s(terms, laps);
}

/* One of a stint's laps, counted from 1. */
static inline double bl_crew_lap_s(const bl_terms *terms, double lap_s, double lap) {
    return (1 + terms->lost_share) * lap_s + terms->worn_s + terms->wear_s * most(lap - 1, 0);
}

#endif
