/* A stop with one choice of work, and a quick forecast of a stint after it. */
#ifndef PLAN_SERIES_DEPARTURE_H
#define PLAN_SERIES_DEPARTURE_H

#include "beam.h"

#define MOST_DEPARTURES (4 * BL_DRIVERS)

typedef struct {
    const bl_node *from; /* null for the car at the line, which makes no stop */
    bl_work work;
    bl_tally tally; /* after the work */
    bl_stop_terms box;
    bl_terms terms;
    double ready_s, ready_ect; /* after the shortest stop */
} bl_departure;

typedef struct {
    bl_move move;
    double leave_s, driving_s;
} bl_forecast;

/* Forgets the curves of the last search. */
void bl_forget_curves(void);
const bl_curve *bl_nominal_curve(const bl_task *task, bl_stint_kind kind, int laps);

/* With the least work first. Returns their number. */
int bl_departures(const bl_beam *beam, const bl_node *from, bl_departure departures[MOST_DEPARTURES]);

int bl_most_laps_after(const bl_task *task, const bl_departure *departure);

/* The time that the nominal driver on new tyres has, for laps that may take `driving_s`. */
static inline double bl_nominal_s(const bl_terms *terms, double driving_s, double laps) {
    return (driving_s - bl_tyres_s(terms, laps)) / (1 + terms->lost_share);
}

/* On as near to `used_ect` as the rules allow, with the charge that this needs; or with all that is allowed, to
 * `fill`. Returns 0 if there is no such stint. */
int bl_forecast_stint(const bl_task *task, const bl_departure *departure, bl_stint_kind kind, int laps, double used_ect,
                      int fill, bl_forecast *forecast);

#endif
